import type {
  Misfit,
  RunContent,
  RunFilter,
  RunRow,
  StoredEvent,
  StoredHistoryEntry,
  Tables,
} from '../hosting/index.js';
import { NOW, type Connection } from './connection.js';

const FIXED = ['id', 'name', 'createdAt'] as const;
const CHANGING = [
  ...['status', 'updatedAt', 'finishedAt', 'wakeAt', 'dueAt', 'lease', 'lastSave', 'activity'],
  ...['restarts', 'misfit', 'lastEvent', 'inboxSize', 'lastEntry', 'state', 'trace', 'error'],
] as readonly Exclude<keyof RunRow, 'number'>[];
const FIELDS = [...FIXED, ...CHANGING];

const SELECT_RUNS = `SELECT number, ${FIELDS.map((field) => `${columnOf(field)} AS ${field}`).join()} FROM taskloom_runs`;
const INSERT_RUN = `INSERT INTO taskloom_runs (input, ${FIELDS.map(columnOf).join()}) VALUES (?${', ?'.repeat(FIELDS.length)})`;
const UPDATE_RUN = `UPDATE taskloom_runs SET ${CHANGING.map((field) => `${columnOf(field)} = ?`).join()} WHERE number = ?`;

function columnOf(field: string): string {
  return field.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

/** The hosted runs in a SQLite database. */
export class SqliteTables implements Tables {
  constructor(readonly sql: Connection) {}

  now(): number {
    return this.sql.value(`SELECT ${NOW}`) as number;
  }

  run(id: string): RunRow | undefined {
    return this.sql.all<RunRow>(`${SELECT_RUNS} WHERE id = ?`, id)[0];
  }

  insertRun(row: Omit<RunRow, 'number'>, input: string): RunRow {
    return { ...row, number: this.sql.run(INSERT_RUN, input, ...FIELDS.map((key) => row[key])) };
  }

  updateRun(row: RunRow): void {
    this.sql.run(UPDATE_RUN, ...CHANGING.map((key) => row[key]), row.number);
  }

  deleteRun({ number }: RunRow): void {
    for (const table of ['taskloom_events', 'taskloom_keys', 'taskloom_history']) {
      this.sql.run(`DELETE FROM ${table} WHERE run = ?`, number);
    }
    this.sql.run('DELETE FROM taskloom_runs WHERE number = ?', number);
  }

  content(run: number): RunContent {
    return this.sql.all('SELECT record, input FROM taskloom_runs WHERE number = ?', run)[0] ?? {};
  }

  setRecord(run: number, record: string): void {
    this.sql.run('UPDATE taskloom_runs SET record = ?, input = NULL WHERE number = ?', record, run);
  }

  listRuns({ name, status, afterNumber, limit }: RunFilter): RunRow[] {
    const given = Object.entries({ name, status }).filter(([, value]) => value !== undefined);
    const conditions = given.map(([column]) => `${column} = ? AND `).join('');
    const sql = `${SELECT_RUNS} WHERE ${conditions}number > ? ORDER BY number LIMIT ?`;
    return this.sql.all(sql, ...given.map(([, value]) => value), afterNumber, limit);
  }

  earliest(field: 'dueAt' | 'finishedAt', name: string, upTo: number, limit: number): RunRow[] {
    const column = columnOf(field);
    const sql = `${SELECT_RUNS} WHERE name = ? AND ${column} <= ? ORDER BY ${column} LIMIT ?`;
    return this.sql.all(sql, name, upTo, limit);
  }

  misfits(name: string, after: number, limit: number): Misfit[] {
    const sql =
      'SELECT misfit, id, name, record FROM taskloom_runs WHERE name = ? AND misfit > ? ORDER BY misfit LIMIT ?';
    return this.sql.all(sql, name, after, limit);
  }

  nextMisfitNumber(): number {
    this.sql.run('UPDATE taskloom_schema SET last_misfit = last_misfit + 1');
    return this.sql.value('SELECT last_misfit FROM taskloom_schema') as number;
  }

  events(run: number, after: number, limit: number): StoredEvent[] {
    const sql =
      'SELECT number, at, hold_until AS holdUntil, trace, event FROM taskloom_events WHERE run = ? AND number > ? ORDER BY number LIMIT ?';
    return this.sql.all(sql, run, after, limit);
  }

  insertEvent(run: number, { number, at, holdUntil, trace, event }: StoredEvent): void {
    const sql = 'INSERT INTO taskloom_events VALUES (?, ?, ?, ?, ?, ?)';
    this.sql.run(sql, run, number, at, holdUntil, trace, event);
  }

  deleteEvent(run: number, number: number): string | undefined {
    const sql = 'DELETE FROM taskloom_events WHERE run = ? AND number = ? RETURNING event';
    return this.sql.value(sql, run, number) as string | undefined;
  }

  hasKey(run: number, key: string): boolean {
    return this.sql.value('SELECT 1 FROM taskloom_keys WHERE run = ? AND key = ?', run, key) === 1;
  }

  insertKey(run: number, key: string): void {
    this.sql.run('INSERT INTO taskloom_keys VALUES (?, ?)', run, key);
  }

  history(run: number, limit: number): StoredHistoryEntry[] {
    const sql =
      'SELECT at, ignored, state, event FROM taskloom_history WHERE run = ? ORDER BY number DESC LIMIT ?';
    const rows = this.sql.all<StoredHistoryEntry>(sql, run, limit);
    return rows.reverse().map((row) => ({ ...row, ignored: Boolean(row.ignored) }));
  }

  insertEntry(
    run: number,
    number: number,
    { at, ignored, state, event }: StoredHistoryEntry,
  ): void {
    const sql = 'INSERT INTO taskloom_history VALUES (?, ?, ?, ?, ?, ?)';
    this.sql.run(sql, run, number, at, Number(ignored), state, event);
  }

  deleteEntry(run: number, number: number): void {
    this.sql.run('DELETE FROM taskloom_history WHERE run = ? AND number = ?', run, number);
  }
}
