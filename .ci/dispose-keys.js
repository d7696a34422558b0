// The build puts these wherever the source names the two symbols. On a host that lacks them, such as
// Jest's jsdom, a `using` that Babel, esbuild or SWC has compiled looks for the registered ones.
const dispose = Symbol.dispose ?? Symbol.for('Symbol.dispose');
const asyncDispose = Symbol.asyncDispose ?? Symbol.for('Symbol.asyncDispose');

export { dispose as 'Symbol.dispose', asyncDispose as 'Symbol.asyncDispose' };
