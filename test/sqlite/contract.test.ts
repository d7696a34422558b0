import { SqliteStore } from 'taskloom/sqlite';
import { describeHostingContract } from '../hosting/contract/index.js';
import { tempFile } from '../hosting/support.js';

describeHostingContract('SqliteStore', () => {
  const database = tempFile();
  return () => new SqliteStore({ database });
});
