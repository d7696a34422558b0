import { PostgresStore } from 'taskloom/postgres';
import { processCases } from '../hosting/process-cases.js';
import { describeWithPostgres, newSchema } from './support.js';

describeWithPostgres('hosts in several processes, on PostgreSQL', (server) => {
  processCases(() => {
    const options = { connection: server().url, schema: newSchema() };
    return { options, server: server(), open: () => new PostgresStore(options) };
  });
});
