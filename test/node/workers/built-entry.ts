// Starts workers from the build, which is several times as quick as compiling the source in each.
export const entryUrl = () => new URL('../../../dist/worker.js', import.meta.url).href;
