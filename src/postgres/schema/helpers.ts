import { MAX_HISTORY_ENTRIES } from '../../hosting/index.js';

export const NOW = 'floor(extract(epoch FROM clock_timestamp()) * 1000)::float8';

/**
 * For each function that the store calls; its helpers inherit these. Plans are kept, and one that
 * was made while the tables were small must still suit them when they are large.
 */
export const SETTINGS = `LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off
  SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off`;

/** Long enough for another batch to commit. A user's transaction can hold a run for much longer. */
export const BRIEF_WAIT = "SET lock_timeout = '25ms'";

export const HELPERS = `
CREATE FUNCTION taskloom_notify(kind text, id text DEFAULT '') RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  PERFORM pg_notify('taskloom_' || md5(current_schema()), kind || ':' || id);
END $$;

-- Locks the runs that are free, and returns the ids of the others.
CREATE FUNCTION taskloom_try_lock(ids text[]) RETURNS text[] LANGUAGE plpgsql AS $$
BEGIN
  RETURN ARRAY(
    WITH locked AS (SELECT id FROM taskloom_runs WHERE id = ANY (ids) FOR UPDATE SKIP LOCKED)
    SELECT id FROM taskloom_runs WHERE id = ANY (ids) AND id NOT IN (SELECT id FROM locked));
END $$;

-- As taskloom_try_lock, but it waits for up to lock_timeout.
CREATE FUNCTION taskloom_lock(batch jsonb) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE busy text[] := taskloom_try_lock(ARRAY(SELECT value->>'id' FROM jsonb_array_elements(batch)));
BEGIN
  IF cardinality(busy) = 0 THEN RETURN busy; END IF;
  BEGIN
    PERFORM FROM taskloom_runs WHERE id = ANY (busy) ORDER BY id FOR UPDATE;
    RETURN '{}';
  EXCEPTION WHEN lock_not_available OR deadlock_detected THEN
    RETURN taskloom_try_lock(busy);
  END;
END $$;

CREATE FUNCTION taskloom_trim_history(run_number bigint, entries bigint) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  DELETE FROM taskloom_history WHERE run = run_number AND number <= entries - ${MAX_HISTORY_ENTRIES};
END $$;

-- Moves the events that a finished run did not take to its history.
CREATE FUNCTION taskloom_drop_inbox(run_number bigint, now_ms float8) RETURNS void LANGUAGE plpgsql AS $$
DECLARE entries bigint;
BEGIN
  WITH dropped AS (DELETE FROM taskloom_events WHERE run = run_number RETURNING number, event)
  INSERT INTO taskloom_history
  SELECT r.number, r.last_entry + row_number() OVER (ORDER BY d.number), now_ms, true, r.state, d.event
  FROM dropped d, taskloom_runs r WHERE r.number = run_number;
  UPDATE taskloom_runs SET last_entry = last_entry + inbox_size, inbox_size = 0
  WHERE number = run_number RETURNING last_entry INTO entries;
  PERFORM taskloom_trim_history(run_number, entries);
END $$;

CREATE FUNCTION taskloom_delete(numbers bigint[]) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  DELETE FROM taskloom_events WHERE run = ANY (numbers);
  DELETE FROM taskloom_keys WHERE run = ANY (numbers);
  DELETE FROM taskloom_history WHERE run = ANY (numbers);
  DELETE FROM taskloom_runs WHERE number = ANY (numbers);
END $$;
`;
