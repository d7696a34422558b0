import { PostgresStore } from 'taskloom/postgres';
import { describeHostingContract } from '../hosting/contract/index.js';
import { disposedAtEnd } from '../hosting/support.js';
import { describeStoreContract } from '../workflow/store-contract.js';
import { describeWithPostgres, newSchema } from './support.js';

describeWithPostgres('on PostgreSQL', (server) => {
  describeHostingContract('PostgresStore', () => {
    const schema = newSchema();
    return () => new PostgresStore({ connection: server().url, schema });
  });

  describeStoreContract(
    'PostgresStore',
    () => {
      const schema = newSchema();
      return {
        open: () => disposedAtEnd(new PostgresStore({ connection: server().url, schema })),
        revoke: (id) =>
          server().query(`UPDATE ${schema}.taskloom_records SET lease_ends_at = 0 WHERE id = $1`, [
            id,
          ]),
      };
    },
    { losesClaims: true },
  );
});
