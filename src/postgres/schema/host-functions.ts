// The rules for hosts, as hosting/backend/leases.ts has them for embedded stores.
import { EVENTS_PER_READ, MAX_HISTORY_ENTRIES } from '../../hosting/index.js';
import { BRIEF_WAIT, NOW, SETTINGS } from './helpers.js';

const NAMES = "ARRAY(SELECT jsonb_array_elements_text(request->'names'))";

/** Hosts poll more often than this, so a run that is due later needs no notice. */
const NOTICE_WITHIN_MS = 1000;

// The reply has no records. A large reply to a host that has frozen would keep its rows locked.
const CLAIM = `
CREATE FUNCTION taskloom_claim(request jsonb) RETURNS jsonb ${SETTINGS} ${BRIEF_WAIT} AS $$
DECLARE
  now_ms float8 := ${NOW};
  names text[] := ${NAMES};
  most integer := request->>'limit';
  numbers bigint[];
  runs jsonb;
BEGIN
  IF request ? 'misfits' THEN
    numbers := ARRAY(SELECT number FROM taskloom_runs
      WHERE misfit = ANY (ARRAY(SELECT jsonb_array_elements_text(request->'misfits')::bigint)) FOR UPDATE);
  ELSE
    numbers := ARRAY(SELECT due.number FROM unnest(names) AS served, LATERAL (
        SELECT number, due_at FROM taskloom_runs WHERE name = served AND due_at <= now_ms
        ORDER BY due_at LIMIT most FOR UPDATE SKIP LOCKED) due
      ORDER BY due.due_at LIMIT most);
  END IF;
  WITH found AS (
    SELECT number, due_at,
      CASE WHEN split_part(lease, ':', 1) <> split_part(request->>'lease', ':', 1) THEN activity ELSE 'idle' END AS died_while
    FROM taskloom_runs WHERE number = ANY (numbers)
  ), claimed AS (
    UPDATE taskloom_runs r SET status = 'running', error = NULL, misfit = NULL, last_save = 0,
      updated_at = CASE WHEN r.status = 'running' THEN r.updated_at ELSE now_ms END,
      lease = request->>'lease', due_at = now_ms + (request->>'leaseMs')::float8,
      restarts = r.restarts + (f.died_while <> 'idle')::integer,
      activity = CASE WHEN r.restarts = 0 AND f.died_while = 'idle' THEN 'busy' ELSE 'idle' END
    FROM found f WHERE r.number = f.number AND r.number = ANY (numbers)
    RETURNING r.number, r.id, r.name, r.restarts, f.died_while, f.due_at
  )
  SELECT jsonb_agg(jsonb_build_object('id', id, 'name', name, 'restarts', restarts, 'diedWhile', died_while)
    ORDER BY due_at, number) INTO runs FROM claimed;
  RETURN jsonb_strip_nulls(jsonb_build_object('now', now_ms, 'runs', coalesce(runs, '[]'), 'nextDueAt', (
    SELECT min((SELECT due_at FROM taskloom_runs WHERE name = served AND due_at IS NOT NULL ORDER BY due_at LIMIT 1))
    FROM unnest(names) AS served)));
END $$;`;

const READ = `
CREATE FUNCTION taskloom_read(requests jsonb) RETURNS jsonb ${SETTINGS} AS $$
DECLARE
  now_ms float8 := ${NOW};
  updates jsonb;
BEGIN
  SELECT jsonb_agg(CASE WHEN r.lease IS DISTINCT FROM q.lease
    THEN jsonb_build_object('index', q.place - 1, 'isLost', true,
      'cancelReason', CASE WHEN r.status = 'canceled' THEN r.error END)
    ELSE jsonb_build_object('index', q.place - 1, 'trace', CASE WHEN q.whole THEN r.trace END,
      'record', CASE WHEN q.whole THEN r.record END, 'input', CASE WHEN q.whole THEN r.input END,
      'events', CASE WHEN r.inbox_size > 0 THEN (SELECT jsonb_agg(e ORDER BY e.number) FROM (
        SELECT number, at, hold_until AS "holdUntil", trace, event FROM taskloom_events
        WHERE run = r.number AND number > q.seen ORDER BY number LIMIT ${EVENTS_PER_READ}) e) END)
    END) INTO updates
  FROM ROWS FROM (jsonb_to_recordset(requests) AS (id text, lease text, "afterEvent" bigint, "withRecord" boolean))
    WITH ORDINALITY AS q (id, lease, seen, whole, place)
  LEFT JOIN LATERAL (SELECT * FROM taskloom_runs WHERE id = q.id LIMIT 1) r ON true
  WHERE r.lease IS DISTINCT FROM q.lease OR q.whole OR (r.inbox_size > 0 AND r.last_event > q.seen);
  RETURN jsonb_strip_nulls(jsonb_build_object('now', now_ms, 'updates', coalesce(updates, '[]')));
END $$;`;

const SAVE = `
CREATE FUNCTION taskloom_save_one(save jsonb, now_ms float8) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  release jsonb := save->'release';
  new_status text := coalesce(release->>'status', 'running');
  is_finished boolean := new_status NOT IN ('running', 'blocked');
  has_record boolean := save ? 'record';
  taken integer := coalesce(jsonb_array_length(save->'taken'), 0);
  entries integer := coalesce(jsonb_array_length(save->'history'), 0);
  new_misfit bigint;
  r record;
BEGIN
  -- The lock on this row makes the numbers commit in order.
  IF (release->>'isMisfit')::boolean THEN
    UPDATE taskloom_schema SET last_misfit = last_misfit + 1 RETURNING last_misfit INTO new_misfit;
    PERFORM taskloom_notify('misfit');
  END IF;
  UPDATE taskloom_runs SET last_save = (save->>'number')::bigint, status = new_status, misfit = new_misfit,
    error = release->>'error', finished_at = CASE WHEN is_finished THEN now_ms END,
    inbox_size = inbox_size - taken, last_entry = last_entry + entries,
    restarts = CASE WHEN (save->>'clearsRestarts')::boolean THEN 0 ELSE restarts END,
    record = coalesce(save->>'record', record),
    input = CASE WHEN NOT has_record THEN input END,
    state = CASE WHEN has_record THEN save->>'state' ELSE state END,
    trace = CASE WHEN has_record THEN save->>'trace' ELSE trace END,
    wake_at = CASE WHEN has_record THEN (save->>'wakeAt')::float8 ELSE wake_at END,
    updated_at = CASE WHEN has_record OR taken > 0 OR new_status <> 'running' THEN now_ms ELSE updated_at END,
    lease = CASE WHEN release IS NULL THEN lease END,
    activity = CASE WHEN release IS NULL THEN save->>'activity' ELSE 'idle' END,
    due_at = CASE
      WHEN release IS NULL THEN due_at
      WHEN new_status <> 'running' THEN NULL
      WHEN inbox_size - taken > coalesce((release->>'heldEvents')::integer, 0) THEN now_ms
      WHEN release ? 'dueAt' THEN greatest((release->>'dueAt')::float8, now_ms) END
  WHERE id = save->>'id' AND lease = save->>'lease' AND last_save < (save->>'number')::bigint
  RETURNING number, last_entry, inbox_size, due_at INTO r;
  IF NOT FOUND THEN
    PERFORM FROM taskloom_runs WHERE id = save->>'id' AND lease = save->>'lease';
    RETURN CASE WHEN FOUND THEN 'done' ELSE 'lost' END;
  END IF;

  IF taken > 0 THEN
    DELETE FROM taskloom_events
    WHERE run = r.number AND number = ANY (ARRAY(SELECT jsonb_array_elements_text(save->'taken')::bigint));
  END IF;
  IF entries > 0 THEN
    INSERT INTO taskloom_history
    SELECT r.number, r.last_entry - entries + place, (entry->>'at')::float8, (entry->>'ignored')::boolean,
      entry->>'state', entry->>'event'
    FROM jsonb_array_elements(save->'history') WITH ORDINALITY AS given (entry, place);
    IF r.last_entry > ${MAX_HISTORY_ENTRIES} THEN PERFORM taskloom_trim_history(r.number, r.last_entry); END IF;
  END IF;
  IF new_status = 'ranToCompletion' AND r.inbox_size > 0 THEN PERFORM taskloom_drop_inbox(r.number, now_ms); END IF;
  IF is_finished THEN PERFORM taskloom_notify('finished', save->>'id');
  ELSIF release IS NOT NULL AND r.due_at < now_ms + ${NOTICE_WITHIN_MS} THEN PERFORM taskloom_notify('due');
  END IF;
  RETURN 'done';
END $$;

CREATE FUNCTION taskloom_save(saves jsonb) RETURNS jsonb ${SETTINGS} ${BRIEF_WAIT} AS $$
DECLARE
  busy text[] := taskloom_lock(saves);
  now_ms float8 := ${NOW};
  replies jsonb[] := '{}';
  save jsonb;
BEGIN
  FOR save IN SELECT jsonb_array_elements(saves) LOOP
    replies := replies || jsonb_build_object('answer',
      CASE WHEN save->>'id' = ANY (busy) THEN 'busy' ELSE taskloom_save_one(save, now_ms) END);
  END LOOP;
  RETURN to_jsonb(replies);
END $$;`;

// A run that stays locked is passed over. Meanwhile no other host can claim it either.
const RENEW = `
CREATE FUNCTION taskloom_renew(request jsonb) RETURNS jsonb ${SETTINGS} ${BRIEF_WAIT} AS $$
DECLARE
  busy text[] := taskloom_lock(request->'leases');
  ends_at float8 := ${NOW} + (request->>'leaseMs')::float8;
  held jsonb;
BEGIN
  FOR held IN SELECT jsonb_array_elements(request->'leases') LOOP
    CONTINUE WHEN held->>'id' = ANY (busy);
    UPDATE taskloom_runs SET due_at = ends_at WHERE id = held->>'id' AND lease = held->>'lease';
  END LOOP;
  RETURN NULL;
END $$;`;

const PURGE = `
CREATE FUNCTION taskloom_purge(request jsonb) RETURNS jsonb ${SETTINGS} AS $$
DECLARE
  cutoff float8 := ${NOW} - (request->>'keepMs')::float8;
  names text[] := ${NAMES};
BEGIN
  PERFORM taskloom_delete(ARRAY(SELECT expired.number FROM unnest(names) AS served, LATERAL (
    SELECT number FROM taskloom_runs WHERE name = served AND finished_at <= cutoff
    ORDER BY finished_at LIMIT (request->>'limit')::integer FOR UPDATE SKIP LOCKED) expired));
  RETURN (SELECT to_jsonb(min((SELECT finished_at FROM taskloom_runs
    WHERE name = served AND finished_at IS NOT NULL ORDER BY finished_at LIMIT 1)) - cutoff) FROM unnest(names) AS served);
END $$;`;

export const HOST_FUNCTIONS: string = CLAIM + READ + SAVE + RENEW + PURGE;
