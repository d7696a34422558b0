export const TABLES = `
CREATE TABLE taskloom_schema (version integer NOT NULL, last_misfit bigint NOT NULL);
CREATE TABLE taskloom_runs (
  number bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  id text COLLATE "C" NOT NULL UNIQUE, name text COLLATE "C" NOT NULL, status text NOT NULL DEFAULT 'running',
  created_at float8 NOT NULL, updated_at float8 NOT NULL, finished_at float8, wake_at float8, due_at float8,
  lease text, last_save bigint NOT NULL DEFAULT 0, activity text NOT NULL DEFAULT 'idle',
  restarts integer NOT NULL DEFAULT 0, misfit bigint,
  last_event bigint NOT NULL DEFAULT 0, inbox_size integer NOT NULL DEFAULT 0, last_entry bigint NOT NULL DEFAULT 0,
  state text, trace text, error text, input text, record text
) WITH (fillfactor = 80, autovacuum_vacuum_scale_factor = 0.02);
CREATE INDEX taskloom_runs_due ON taskloom_runs (name, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX taskloom_runs_finished ON taskloom_runs (name, finished_at) WHERE finished_at IS NOT NULL;
CREATE INDEX taskloom_runs_misfit ON taskloom_runs (misfit) WHERE misfit IS NOT NULL;
CREATE INDEX taskloom_runs_name ON taskloom_runs (name, number);
CREATE INDEX taskloom_runs_status ON taskloom_runs (status, number);
CREATE TABLE taskloom_events (
  run bigint, number bigint, at float8 NOT NULL, hold_until float8, trace text, event text NOT NULL,
  PRIMARY KEY (run, number)
);
CREATE TABLE taskloom_keys (run bigint, key text COLLATE "C", PRIMARY KEY (run, key));
CREATE TABLE taskloom_history (
  run bigint, number bigint, at float8 NOT NULL, ignored boolean NOT NULL, state text, event text NOT NULL,
  PRIMARY KEY (run, number)
);
CREATE TABLE taskloom_records (key text PRIMARY KEY, lease text, lease_ends_at float8, id text NOT NULL, record text);
`;
