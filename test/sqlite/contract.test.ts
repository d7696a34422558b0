import { SqliteStore } from 'taskloom/sqlite';
import { describeHostingContract } from '../hosting/contract/index.js';
import { disposedAtEnd, tempFile } from '../hosting/support.js';
import { describeStoreContract } from '../workflow/store-contract.js';
import { defaultDriver, describeDrivers, openWith } from './drivers.js';

describeDrivers((driver) => {
  function storeAt(path: string) {
    if (driver === defaultDriver) return new SqliteStore({ database: path });
    const database = openWith(driver, path);
    database.exec('PRAGMA journal_mode = WAL');
    return new SqliteStore({ database });
  }

  describeHostingContract('SqliteStore', () => {
    const path = tempFile();
    return () => storeAt(path);
  });

  describeStoreContract(
    'SqliteStore',
    () => {
      const path = tempFile();
      return {
        open: () => disposedAtEnd(storeAt(path)),
        revoke: (id) =>
          openWith(driver, path)
            .prepare('UPDATE taskloom_records SET lease_ends_at = 0 WHERE id = ?')
            .run(id),
      };
    },
    { losesClaims: true },
  );
});
