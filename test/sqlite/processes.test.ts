import { SqliteStore } from 'taskloom/sqlite';
import { describe } from 'vitest';
import { processCases } from '../hosting/process-cases.js';
import { tempFile } from '../hosting/support.js';

describe('hosts in several processes, on one SQLite file', () => {
  processCases(() => {
    const options = { database: tempFile() };
    return { options, open: () => new SqliteStore(options) };
  });
});
