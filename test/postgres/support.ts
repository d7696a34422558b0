import { afterAll, beforeAll, describe } from 'vitest';
import { NO_POSTGRES, postgresPrograms, TestPostgres } from '../support/postgres.js';
import { leaveOut } from '../support/programs.js';

/** A suite with a PostgreSQL of its own. Without the program, it is left out aloud. */
export function describeWithPostgres(title: string, suite: (server: () => TestPostgres) => void) {
  if (postgresPrograms === undefined) return leaveOut(title, NO_POSTGRES);
  describe(title, () => {
    let server: TestPostgres;
    beforeAll(async () => void (server = await TestPostgres.start()));
    afterAll(() => server?.dispose());
    suite(() => server);
  });
}

let schemas = 0;

export function newSchema() {
  return `test_${++schemas}`;
}
