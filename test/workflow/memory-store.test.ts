import { MemoryStore } from 'taskloom';
import { describeStoreContract } from './store-contract.js';

describeStoreContract('MemoryStore', () => {
  const store = new MemoryStore();
  return { open: () => store };
});
