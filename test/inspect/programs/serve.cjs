// Prints the page's address, and lives until its standard input ends. The argument picks the loader.
const load = process.argv[2] === 'require' ? require : (name) => import(name);

async function main() {
  const { Task } = await load('taskloom');
  const { startInspector } = await load('taskloom/inspect');
  const inspector = startInspector();
  Task.create(() => {}, { name: 'forgotten' });
  console.log((await inspector.serve()).url);
  process.stdin.resume();
}

main();
