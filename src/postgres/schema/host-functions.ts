// The rules for hosts, as hosting/backend/leases.ts has them for embedded stores.
import { EVENTS_PER_READ, MAX_HISTORY_ENTRIES } from '../../hosting/index.js';
import { BRIEF_WAIT, NOW, SETTINGS } from './helpers.js';

const NAMES = "ARRAY(SELECT jsonb_array_elements_text(request->'names'))";

/** Hosts poll more often than this, so a run that is due later needs no notice. */
const NOTICE_WITHIN_MS = 1000;

/** Whether a run was working when another host's lease on it ended. */
const DIED = "(activity <> 'idle' AND split_part(lease, ':', 1) <> host)";

// The reply has no records. A large reply to a host that has frozen would keep its rows locked.
const CLAIM = `
CREATE FUNCTION taskloom_claim(request jsonb) RETURNS jsonb ${SETTINGS} ${BRIEF_WAIT} AS $$
DECLARE
  now_ms float8 := ${NOW};
  names text[] := ${NAMES};
  most integer := request->>'limit';
  host text := split_part(request->>'lease', ':', 1);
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
  SELECT jsonb_agg(jsonb_build_object('id', id, 'name', name, 'restarts', restarts + ${DIED}::integer,
    'diedWhile', CASE WHEN ${DIED} THEN activity ELSE 'idle' END) ORDER BY due_at, number)
  INTO runs FROM taskloom_runs WHERE number = ANY (numbers);
  IF runs IS NOT NULL THEN
    UPDATE taskloom_runs SET status = 'running', error = NULL, misfit = NULL, last_save = 0,
      updated_at = CASE WHEN status = 'running' THEN updated_at ELSE now_ms END,
      lease = request->>'lease', due_at = now_ms + (request->>'leaseMs')::float8,
      restarts = restarts + ${DIED}::integer,
      activity = CASE WHEN restarts > 0 OR ${DIED} THEN 'idle' ELSE 'busy' END
    WHERE number = ANY (numbers);
  END IF;
  RETURN jsonb_strip_nulls(jsonb_build_object('now', now_ms, 'runs', coalesce(runs, '[]'), 'nextDueAt', (
    SELECT min((SELECT due_at FROM taskloom_runs WHERE name = served AND due_at IS NOT NULL ORDER BY due_at LIMIT 1))
    FROM unnest(names) AS served)));
END $$;`;

// Gives the time, and then a row for each update. Together they can be more than one jsonb can hold.
const READ = `
CREATE FUNCTION taskloom_read(requests jsonb) RETURNS SETOF jsonb ${SETTINGS} AS $$
DECLARE
  now_ms float8 := ${NOW};
BEGIN
  RETURN NEXT to_jsonb(now_ms);
  RETURN QUERY SELECT jsonb_strip_nulls(CASE WHEN r.lease IS DISTINCT FROM q.lease
    THEN jsonb_build_object('index', q.place - 1, 'isLost', true,
      'cancelReason', CASE WHEN r.status = 'canceled' THEN r.error END)
    ELSE jsonb_build_object('index', q.place - 1, 'trace', CASE WHEN q.whole THEN r.trace END,
      'record', CASE WHEN q.whole THEN r.record END, 'input', CASE WHEN q.whole THEN r.input END,
      'events', CASE WHEN r.inbox_size > 0 THEN (SELECT jsonb_agg(e ORDER BY e.number) FROM (
        SELECT number, at, hold_until AS "holdUntil", trace, event FROM taskloom_events
        WHERE run = r.number AND number > q.seen ORDER BY number LIMIT ${EVENTS_PER_READ}) e) END)
    END)
  FROM ROWS FROM (jsonb_to_recordset(requests) AS (id text, lease text, "afterEvent" bigint, "withRecord" boolean))
    WITH ORDINALITY AS q (id, lease, seen, whole, place)
  LEFT JOIN LATERAL (SELECT * FROM taskloom_runs WHERE id = q.id LIMIT 1) r ON true
  WHERE r.lease IS DISTINCT FROM q.lease OR q.whole OR (r.inbox_size > 0 AND r.last_event > q.seen);
END $$;`;

// One statement writes the whole batch. Each row looks its save up, as a join could be planned badly.
const SAVE = `
CREATE FUNCTION taskloom_save(saves jsonb) RETURNS jsonb ${SETTINGS} ${BRIEF_WAIT} AS $$
DECLARE
  busy text[] := taskloom_lock(saves);
  now_ms float8 := ${NOW};
  ids text[];
  by_lease jsonb;
  new_misfit bigint;
  saved record;
  answers jsonb;
BEGIN
  SELECT array_agg(value->>'id'), jsonb_object_agg(concat(value->>'lease', ':', value->>'id'), value)
  INTO ids, by_lease FROM jsonb_array_elements(saves) WHERE value->>'id' <> ALL (busy);
  SELECT coalesce(jsonb_object_agg(lease || ':' || id, 'done'), '{}') INTO answers
  FROM taskloom_runs WHERE id = ANY (ids) AND by_lease ? (lease || ':' || id);

  FOR saved IN
    WITH written AS (
      UPDATE taskloom_runs r SET (last_save, status, error, finished_at, inbox_size, last_entry, restarts,
        record, input, state, trace, wake_at, updated_at, activity, due_at) = (
        SELECT s.number, coalesce(s.release->>'status', 'running'), s.release->>'error',
          CASE WHEN s.release->>'status' IN ('ranToCompletion', 'faulted') THEN now_ms END,
          r.inbox_size - coalesce(jsonb_array_length(s.taken), 0),
          r.last_entry + coalesce(jsonb_array_length(s.history), 0),
          CASE WHEN s."clearsRestarts" THEN 0 ELSE r.restarts END,
          coalesce(s.record, r.record),
          CASE WHEN s.record IS NULL THEN r.input END,
          CASE WHEN s.record IS NULL THEN r.state ELSE s.state END,
          CASE WHEN s.record IS NULL THEN r.trace ELSE s.trace END,
          CASE WHEN s.record IS NULL THEN r.wake_at ELSE s."wakeAt" END,
          CASE WHEN s.record IS NOT NULL OR s.taken <> '[]' OR s.release->>'status' <> 'running'
            THEN now_ms ELSE r.updated_at END,
          CASE WHEN s.release IS NULL THEN s.activity ELSE 'idle' END,
          CASE WHEN s.release IS NULL THEN r.due_at
            WHEN s.release->>'status' <> 'running' THEN NULL
            WHEN r.inbox_size - coalesce(jsonb_array_length(s.taken), 0)
              > coalesce((s.release->>'heldEvents')::integer, 0) THEN now_ms
            WHEN s.release ? 'dueAt' THEN greatest((s.release->>'dueAt')::float8, now_ms) END
        FROM jsonb_to_record(by_lease->(r.lease || ':' || r.id)) AS s (number bigint, activity text, "clearsRestarts" boolean,
          record text, state text, "wakeAt" float8, trace text, taken jsonb, history jsonb, release jsonb))
      WHERE id = ANY (ids) AND last_save < (by_lease->(lease || ':' || id)->>'number')::bigint
      RETURNING number, id, status, last_entry, inbox_size, due_at, by_lease->(lease || ':' || id) AS save
    ), entries AS (
      INSERT INTO taskloom_history
      SELECT number, last_entry - jsonb_array_length(save->'history') + place, (entry->>'at')::float8,
        (entry->>'ignored')::boolean, entry->>'state',
        CASE WHEN jsonb_typeof(entry->'event') = 'string' THEN entry->>'event' ELSE coalesce((SELECT e.event
          FROM taskloom_events e WHERE e.run = written.number AND e.number = (entry->>'event')::bigint), '') END
      FROM written, jsonb_array_elements(save->'history') WITH ORDINALITY AS given (entry, place)
    )
    SELECT number, id, status, last_entry, inbox_size, due_at, save->'taken' AS taken, save->'release' AS release FROM written
  LOOP
    IF saved.taken <> '[]' THEN
      DELETE FROM taskloom_events
      WHERE run = saved.number AND number = ANY (ARRAY(SELECT jsonb_array_elements_text(saved.taken)::bigint));
    END IF;
    IF saved.last_entry > ${MAX_HISTORY_ENTRIES} THEN PERFORM taskloom_trim_history(saved.number, saved.last_entry); END IF;
    CONTINUE WHEN saved.release IS NULL;
    new_misfit := NULL;
    IF (saved.release->>'isMisfit')::boolean THEN
      -- The lock on this row makes the numbers commit in order.
      UPDATE taskloom_schema SET last_misfit = last_misfit + 1 RETURNING last_misfit INTO new_misfit;
      PERFORM taskloom_notify('misfit');
    END IF;
    UPDATE taskloom_runs SET lease = NULL, misfit = new_misfit WHERE number = saved.number;
    IF saved.status = 'ranToCompletion' AND saved.inbox_size > 0 THEN PERFORM taskloom_drop_inbox(saved.number, now_ms); END IF;
    IF saved.status IN ('ranToCompletion', 'faulted') THEN PERFORM taskloom_notify('finished', saved.id);
    ELSIF saved.due_at < now_ms + ${NOTICE_WITHIN_MS} THEN PERFORM taskloom_notify('due');
    END IF;
  END LOOP;

  RETURN (SELECT jsonb_agg(jsonb_build_object('answer', CASE WHEN save->>'id' = ANY (busy) THEN 'busy'
      ELSE coalesce(answers->>concat(save->>'lease', ':', save->>'id'), 'lost') END) ORDER BY place)
    FROM jsonb_array_elements(saves) WITH ORDINALITY AS given (save, place));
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
