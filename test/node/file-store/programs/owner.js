// owner.js FOLDER: for each line "claim ID", tries to claim it, prints the answer, and holds on.
import { createInterface } from 'node:readline';
import { FileStore } from 'taskloom/node';

const store = new FileStore(process.argv[2]);
console.log('ready');
for await (const line of createInterface({ input: process.stdin })) {
  try {
    const claim = await store.claim(line.slice('claim '.length));
    await claim.save(`saved by ${process.pid}`);
    console.log('owned');
  } catch (error) {
    console.log(error.reason ?? error.stack);
  }
}
