import { MemoryStore } from 'taskloom';
import { describeHostingContract } from './contract/index.js';

describeHostingContract('MemoryStore', () => {
  const store = new MemoryStore();
  return () => store;
});
