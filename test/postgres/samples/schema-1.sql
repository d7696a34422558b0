-- A database of schema version 1, as it was dumped. Later releases must open it, so it never changes.
SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE SCHEMA sample_schema;
CREATE FUNCTION sample_schema.taskloom_apply(request jsonb) RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
DECLARE
  kind text := request->>'kind';
  run_id text := request->>'id';
  answer text := 'done';
  created bigint;
  now_ms float8;
  r record;
BEGIN
  LOOP
    SELECT number, name, status, inbox_size INTO r FROM taskloom_runs WHERE id = run_id FOR UPDATE;
    now_ms := floor(extract(epoch FROM clock_timestamp()) * 1000)::float8;
    EXIT WHEN FOUND;
    IF kind <> 'start' THEN RETURN '{"answer": "notFound"}'; END IF;
    INSERT INTO taskloom_runs (id, name, input, trace, created_at, updated_at, due_at)
    VALUES (run_id, request->>'name', request->>'input', request->>'trace', now_ms, now_ms, now_ms)
    ON CONFLICT (id) DO NOTHING RETURNING number INTO created;
    CONTINUE WHEN created IS NULL;
    IF request ? 'event' THEN PERFORM taskloom_send(created, request, now_ms); END IF;
    PERFORM taskloom_notify('due');
    RETURN '{"answer": "done"}';
  END LOOP;

  IF kind = 'start' AND r.name <> request->>'name' THEN answer := 'wrongName';
  ELSIF kind = 'start' THEN
    IF request ? 'event' THEN answer := taskloom_send(r.number, request, now_ms); END IF;
    IF answer = 'done' THEN answer := 'unchanged'; END IF;
  ELSIF kind = 'send' THEN answer := taskloom_send(r.number, request, now_ms);
  ELSIF kind = 'cancel' AND r.status IN ('running', 'blocked') THEN
    UPDATE taskloom_runs SET status = 'canceled', error = request->>'reason', finished_at = now_ms,
      updated_at = now_ms, activity = 'idle', lease = NULL, due_at = NULL, misfit = NULL
    WHERE number = r.number;
    IF r.inbox_size > 0 THEN PERFORM taskloom_drop_inbox(r.number, now_ms); END IF;
    PERFORM taskloom_notify('finished', run_id);
  ELSIF kind = 'cancel' THEN answer := 'unchanged';
  ELSIF kind = 'retry' AND r.status IN ('faulted', 'blocked') THEN
    UPDATE taskloom_runs SET status = 'running', error = NULL, finished_at = NULL, misfit = NULL, restarts = 0,
      updated_at = now_ms, due_at = now_ms, trace = coalesce(request->>'trace', trace)
    WHERE number = r.number;
    PERFORM taskloom_notify('due');
  ELSIF kind = 'remove' AND r.status <> 'running' THEN
    PERFORM taskloom_delete(ARRAY[r.number]);
    PERFORM taskloom_notify('finished', run_id);
  ELSE answer := 'wrongStatus';
  END IF;
  RETURN jsonb_build_object('answer', answer, 'status', r.status, 'name', r.name);
END $$;
CREATE FUNCTION sample_schema.taskloom_claim(request jsonb) RETURNS jsonb
    LANGUAGE plpgsql
    SET search_path TO 'sample_schema', 'pg_temp'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_sort TO 'off'
    SET lock_timeout TO '25ms'
    AS $$
DECLARE
  now_ms float8 := floor(extract(epoch FROM clock_timestamp()) * 1000)::float8;
  names text[] := ARRAY(SELECT jsonb_array_elements_text(request->'names'));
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
  SELECT jsonb_agg(jsonb_build_object('id', id, 'name', name, 'restarts', restarts + (activity <> 'idle' AND split_part(lease, ':', 1) <> host)::integer,
    'diedWhile', CASE WHEN (activity <> 'idle' AND split_part(lease, ':', 1) <> host) THEN activity ELSE 'idle' END) ORDER BY due_at, number)
  INTO runs FROM taskloom_runs WHERE number = ANY (numbers);
  IF runs IS NOT NULL THEN
    UPDATE taskloom_runs SET status = 'running', error = NULL, misfit = NULL, last_save = 0,
      updated_at = CASE WHEN status = 'running' THEN updated_at ELSE now_ms END,
      lease = request->>'lease', due_at = now_ms + (request->>'leaseMs')::float8,
      restarts = restarts + (activity <> 'idle' AND split_part(lease, ':', 1) <> host)::integer,
      activity = CASE WHEN restarts > 0 OR (activity <> 'idle' AND split_part(lease, ':', 1) <> host) THEN 'idle' ELSE 'busy' END
    WHERE number = ANY (numbers);
  END IF;
  RETURN jsonb_strip_nulls(jsonb_build_object('now', now_ms, 'runs', coalesce(runs, '[]'), 'nextDueAt', (
    SELECT min((SELECT due_at FROM taskloom_runs WHERE name = served AND due_at IS NOT NULL ORDER BY due_at LIMIT 1))
    FROM unnest(names) AS served)));
END $$;
CREATE FUNCTION sample_schema.taskloom_delete(numbers bigint[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  DELETE FROM taskloom_events WHERE run = ANY (numbers);
  DELETE FROM taskloom_keys WHERE run = ANY (numbers);
  DELETE FROM taskloom_history WHERE run = ANY (numbers);
  DELETE FROM taskloom_runs WHERE number = ANY (numbers);
END $$;
CREATE FUNCTION sample_schema.taskloom_drop_inbox(run_number bigint, now_ms double precision) RETURNS void
    LANGUAGE plpgsql
    AS $$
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
CREATE FUNCTION sample_schema.taskloom_lock(batch jsonb) RETURNS text[]
    LANGUAGE plpgsql
    AS $$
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
CREATE FUNCTION sample_schema.taskloom_notify(kind text, id text DEFAULT ''::text) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  PERFORM pg_notify('taskloom_' || md5(current_schema()), kind || ':' || id);
END $$;
CREATE FUNCTION sample_schema.taskloom_purge(request jsonb) RETURNS jsonb
    LANGUAGE plpgsql
    SET search_path TO 'sample_schema', 'pg_temp'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_sort TO 'off'
    AS $$
DECLARE
  cutoff float8 := floor(extract(epoch FROM clock_timestamp()) * 1000)::float8 - (request->>'keepMs')::float8;
  names text[] := ARRAY(SELECT jsonb_array_elements_text(request->'names'));
BEGIN
  PERFORM taskloom_delete(ARRAY(SELECT expired.number FROM unnest(names) AS served, LATERAL (
    SELECT number FROM taskloom_runs WHERE name = served AND finished_at <= cutoff
    ORDER BY finished_at LIMIT (request->>'limit')::integer FOR UPDATE SKIP LOCKED) expired));
  RETURN (SELECT to_jsonb(min((SELECT finished_at FROM taskloom_runs
    WHERE name = served AND finished_at IS NOT NULL ORDER BY finished_at LIMIT 1)) - cutoff) FROM unnest(names) AS served);
END $$;
CREATE FUNCTION sample_schema.taskloom_read(requests jsonb) RETURNS SETOF jsonb
    LANGUAGE plpgsql
    SET search_path TO 'sample_schema', 'pg_temp'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_sort TO 'off'
    AS $$
DECLARE
  now_ms float8 := floor(extract(epoch FROM clock_timestamp()) * 1000)::float8;
BEGIN
  RETURN NEXT to_jsonb(now_ms);
  RETURN QUERY SELECT jsonb_strip_nulls(CASE WHEN r.lease IS DISTINCT FROM q.lease
    THEN jsonb_build_object('index', q.place - 1, 'isLost', true,
      'cancelReason', CASE WHEN r.status = 'canceled' THEN r.error END)
    ELSE jsonb_build_object('index', q.place - 1, 'trace', CASE WHEN q.whole THEN r.trace END,
      'record', CASE WHEN q.whole THEN r.record END, 'input', CASE WHEN q.whole THEN r.input END,
      'events', CASE WHEN r.inbox_size > 0 THEN (SELECT jsonb_agg(e ORDER BY e.number) FROM (
        SELECT number, at, hold_until AS "holdUntil", trace, event FROM taskloom_events
        WHERE run = r.number AND number > q.seen ORDER BY number LIMIT 100) e) END)
    END)
  FROM ROWS FROM (jsonb_to_recordset(requests) AS (id text, lease text, "afterEvent" bigint, "withRecord" boolean))
    WITH ORDINALITY AS q (id, lease, seen, whole, place)
  LEFT JOIN LATERAL (SELECT * FROM taskloom_runs WHERE id = q.id LIMIT 1) r ON true
  WHERE r.lease IS DISTINCT FROM q.lease OR q.whole OR (r.inbox_size > 0 AND r.last_event > q.seen);
END $$;
CREATE FUNCTION sample_schema.taskloom_renew(request jsonb) RETURNS jsonb
    LANGUAGE plpgsql
    SET search_path TO 'sample_schema', 'pg_temp'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_sort TO 'off'
    SET lock_timeout TO '25ms'
    AS $$
DECLARE
  busy text[] := taskloom_lock(request->'leases');
  ends_at float8 := floor(extract(epoch FROM clock_timestamp()) * 1000)::float8 + (request->>'leaseMs')::float8;
  held jsonb;
BEGIN
  FOR held IN SELECT jsonb_array_elements(request->'leases') LOOP
    CONTINUE WHEN held->>'id' = ANY (busy);
    UPDATE taskloom_runs SET due_at = ends_at WHERE id = held->>'id' AND lease = held->>'lease';
  END LOOP;
  RETURN NULL;
END $$;
CREATE FUNCTION sample_schema.taskloom_save(saves jsonb) RETURNS jsonb
    LANGUAGE plpgsql
    SET search_path TO 'sample_schema', 'pg_temp'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_sort TO 'off'
    SET lock_timeout TO '25ms'
    AS $$
DECLARE
  busy text[] := taskloom_lock(saves);
  now_ms float8 := floor(extract(epoch FROM clock_timestamp()) * 1000)::float8;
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
    IF saved.last_entry > 10000 THEN PERFORM taskloom_trim_history(saved.number, saved.last_entry); END IF;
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
    ELSIF saved.due_at < now_ms + 1000 THEN PERFORM taskloom_notify('due');
    END IF;
  END LOOP;

  RETURN (SELECT jsonb_agg(jsonb_build_object('answer', CASE WHEN save->>'id' = ANY (busy) THEN 'busy'
      ELSE coalesce(answers->>concat(save->>'lease', ':', save->>'id'), 'lost') END) ORDER BY place)
    FROM jsonb_array_elements(saves) WITH ORDINALITY AS given (save, place));
END $$;
CREATE FUNCTION sample_schema.taskloom_send(run_number bigint, request jsonb, now_ms double precision) RETURNS text
    LANGUAGE plpgsql
    AS $$
DECLARE r record;
BEGIN
  IF request ? 'key' THEN
    PERFORM FROM taskloom_keys WHERE run = run_number AND key = request->>'key';
    IF FOUND THEN RETURN 'unchanged'; END IF;
  END IF;
  SELECT id, status, lease, inbox_size, last_event INTO r FROM taskloom_runs WHERE number = run_number;
  IF r.status NOT IN ('running', 'blocked') THEN RETURN 'wrongStatus'; END IF;
  IF r.inbox_size >= 10000 THEN RETURN 'inboxFull'; END IF;
  IF request ? 'key' THEN INSERT INTO taskloom_keys VALUES (run_number, request->>'key'); END IF;
  INSERT INTO taskloom_events VALUES (run_number, r.last_event + 1, now_ms,
    now_ms + (request->>'holdMs')::float8, request->>'trace', request->>'event');
  UPDATE taskloom_runs SET last_event = last_event + 1, inbox_size = inbox_size + 1,
    due_at = CASE WHEN lease IS NULL AND status = 'running' THEN least(due_at, now_ms) ELSE due_at END
  WHERE number = run_number;
  IF r.lease IS NULL THEN PERFORM taskloom_notify('due'); ELSE PERFORM taskloom_notify('changed', r.id); END IF;
  RETURN 'done';
END $$;
CREATE FUNCTION sample_schema.taskloom_submit(requests jsonb) RETURNS jsonb
    LANGUAGE plpgsql
    SET search_path TO 'sample_schema', 'pg_temp'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_sort TO 'off'
    SET lock_timeout TO '25ms'
    AS $$
DECLARE
  busy text[] := taskloom_lock(requests);
  replies jsonb[] := '{}';
  request jsonb;
BEGIN
  FOR request IN SELECT jsonb_array_elements(requests) LOOP
    IF request->>'id' = ANY (busy) THEN replies := replies || '{"answer": "busy"}'::jsonb;
    ELSE replies := replies || taskloom_apply(request);
    END IF;
  END LOOP;
  RETURN to_jsonb(replies);
END $$;
CREATE FUNCTION sample_schema.taskloom_submit_one(request jsonb) RETURNS jsonb
    LANGUAGE plpgsql
    SET search_path TO 'sample_schema', 'pg_temp'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_sort TO 'off'
    AS $$
BEGIN
  RETURN taskloom_apply(request);
END $$;
CREATE FUNCTION sample_schema.taskloom_trim_history(run_number bigint, entries bigint) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  DELETE FROM taskloom_history WHERE run = run_number AND number <= entries - 10000;
END $$;
CREATE FUNCTION sample_schema.taskloom_try_lock(ids text[]) RETURNS text[]
    LANGUAGE plpgsql
    AS $$
BEGIN
  RETURN ARRAY(
    WITH locked AS (SELECT id FROM taskloom_runs WHERE id = ANY (ids) FOR UPDATE SKIP LOCKED)
    SELECT id FROM taskloom_runs WHERE id = ANY (ids) AND id NOT IN (SELECT id FROM locked));
END $$;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE sample_schema.taskloom_events (
    run bigint NOT NULL,
    number bigint NOT NULL,
    at double precision NOT NULL,
    hold_until double precision,
    trace text,
    event text NOT NULL
);
CREATE TABLE sample_schema.taskloom_history (
    run bigint NOT NULL,
    number bigint NOT NULL,
    at double precision NOT NULL,
    ignored boolean NOT NULL,
    state text,
    event text NOT NULL
);
CREATE TABLE sample_schema.taskloom_keys (
    run bigint NOT NULL,
    key text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE sample_schema.taskloom_records (
    key text NOT NULL,
    lease text,
    lease_ends_at double precision,
    id text NOT NULL,
    record text
);
CREATE TABLE sample_schema.taskloom_runs (
    number bigint NOT NULL,
    id text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    status text DEFAULT 'running'::text NOT NULL,
    created_at double precision NOT NULL,
    updated_at double precision NOT NULL,
    finished_at double precision,
    wake_at double precision,
    due_at double precision,
    lease text,
    last_save bigint DEFAULT 0 NOT NULL,
    activity text DEFAULT 'idle'::text NOT NULL,
    restarts integer DEFAULT 0 NOT NULL,
    misfit bigint,
    last_event bigint DEFAULT 0 NOT NULL,
    inbox_size integer DEFAULT 0 NOT NULL,
    last_entry bigint DEFAULT 0 NOT NULL,
    state text,
    trace text,
    error text,
    input text,
    record text
)
WITH (fillfactor='80', autovacuum_vacuum_scale_factor='0.02');
ALTER TABLE sample_schema.taskloom_runs ALTER COLUMN number ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME sample_schema.taskloom_runs_number_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE sample_schema.taskloom_schema (
    version integer NOT NULL,
    last_misfit bigint NOT NULL
);
INSERT INTO sample_schema.taskloom_events VALUES (4, 1, 1798054846307, 9.008997309587298e+15, NULL, '[{"type":1},"b"]');
INSERT INTO sample_schema.taskloom_events VALUES (6, 1, 1798054846424, NULL, NULL, '[{"type":1,"value":2},"add",["Date","1970-01-01T00:00:00.000Z"]]');
INSERT INTO sample_schema.taskloom_history VALUES (1, 1, 1798054846280, false, '"open"', '[{"type":1},"xstate.init"]');
INSERT INTO sample_schema.taskloom_history VALUES (1, 2, 1798054846281, false, '"closed"', '[{"type":1},"end"]');
INSERT INTO sample_schema.taskloom_history VALUES (3, 1, 1798054846328, false, '"waiting"', '[{"type":1},"xstate.init"]');
INSERT INTO sample_schema.taskloom_history VALUES (2, 1, 1798054846326, false, '"step0"', '[{"type":1},"xstate.init"]');
INSERT INTO sample_schema.taskloom_history VALUES (4, 1, 1798054846329, false, '"a"', '[{"type":1},"xstate.init"]');
INSERT INTO sample_schema.taskloom_history VALUES (2, 2, 1798054846342, false, '"step0"', '[{"type":1},"xstate.error.actor.step0"]');
INSERT INTO sample_schema.taskloom_keys VALUES (6, 'first');
INSERT INTO sample_schema.taskloom_records VALUES ('cec403fa58c697b84b2f77f14da2ec98361257937925b4bd2ec26a3445e32d8e', NULL, NULL, 'plain', '{"format":"taskloom.workflow","version":1,"checksum":"73b158ea","workflow":{"id":"plain","machine":"collector","status":"running","actors":[{"id":"x:23","running":true,"machine":{"value":"open","history":{},"children":{},"shape":["state collector","state collector.open"]},"data":"[{\"status\":1,\"context\":2,\"output\":-1,\"error\":-1},\"active\",{\"values\":3},[4],\"kept\"]"}],"timers":[]}}');
INSERT INTO sample_schema.taskloom_runs OVERRIDING SYSTEM VALUE VALUES (1, 'done', 'collector', 'ranToCompletion', 1798054846260, 1798054846288, 1798054846288, NULL, NULL, NULL, 1, 'idle', 0, NULL, 1, 0, 2, '"closed"', NULL, NULL, NULL, '{"format":"taskloom.workflow","version":1,"checksum":"bb859cf4","workflow":{"id":"done","machine":"collector","status":"ranToCompletion","outcome":"[[1],[\"BigInt\",\"1\"]]","actors":[{"id":"x:18","running":false,"machine":{"value":"closed","history":{},"children":{},"shape":[]},"data":"[{\"status\":1,\"context\":2,\"output\":3,\"error\":-1},\"done\",{\"values\":3},[4],[\"BigInt\",\"1\"]]"}],"timers":[]}}');
INSERT INTO sample_schema.taskloom_runs OVERRIDING SYSTEM VALUE VALUES (4, 'holding', 'sequence', 'running', 1798054846297, 1798054846330, NULL, NULL, 9.008997309587298e+15, NULL, 2, 'idle', 0, NULL, 1, 1, 1, '"a"', NULL, NULL, NULL, '{"format":"taskloom.workflow","version":1,"checksum":"9e7b25d3","workflow":{"id":"holding","machine":"sequence","status":"running","actors":[{"id":"x:22","running":true,"machine":{"value":"a","history":{},"children":{},"shape":["state sequence","state sequence.a"]},"data":"[{\"status\":1,\"context\":2,\"output\":-1,\"error\":-1},\"active\",{}]"}],"timers":[]}}');
INSERT INTO sample_schema.taskloom_runs OVERRIDING SYSTEM VALUE VALUES (2, 'faulted', 'steps', 'faulted', 1798054846271, 1798054846343, 1798054846343, NULL, NULL, NULL, 2, 'idle', 0, NULL, 0, 0, 2, '"step0"', NULL, '[["Error",1],{"kind":2,"name":2,"message":3,"stack":4,"fields":5,"hidden":6},"Error","declined","Error: declined",[],[]]', NULL, '{"format":"taskloom.workflow","version":1,"checksum":"7c32b896","workflow":{"id":"faulted","machine":"steps","status":"running","actors":[{"id":"x:19","running":true,"machine":{"value":"step0","history":{},"children":{"step0":1},"shape":["invoke step0 of xstate.invoke.0.steps.step0 in steps.step0","state steps","state steps.step0"]},"data":"[{\"status\":1,\"context\":2,\"output\":-1,\"error\":-1},\"active\",{\"value\":-1}]"},{"id":"step0","parent":0,"src":"xstate.invoke.0.steps.step0","running":true,"data":"[{\"status\":1,\"output\":-1,\"error\":-1,\"input\":-1},\"active\"]"}],"timers":[]}}');
INSERT INTO sample_schema.taskloom_runs OVERRIDING SYSTEM VALUE VALUES (3, 'asleep', 'approval', 'running', 1798054846287, 1798054846330, NULL, 101798054846328, 101798054846328, NULL, 2, 'idle', 0, NULL, 0, 0, 1, '"waiting"', NULL, NULL, NULL, '{"format":"taskloom.workflow","version":1,"checksum":"8af351aa","workflow":{"id":"asleep","machine":"approval","status":"running","actors":[{"id":"x:21","running":true,"machine":{"value":"waiting","history":{},"children":{},"shape":["after limit in approval.waiting","state approval","state approval.waiting"]},"data":"[{\"status\":1,\"context\":2,\"output\":-1,\"error\":-1},\"active\",{\"ms\":3,\"outcome\":4},100000000000000,\"\"]"}],"timers":[{"source":0,"target":0,"id":"xstate.after.limit.approval.waiting","dueAt":101798054846328,"event":"[{\"type\":1},\"xstate.after.limit.approval.waiting\"]"}]}}');
INSERT INTO sample_schema.taskloom_runs OVERRIDING SYSTEM VALUE VALUES (5, 'canceled', 'collector', 'canceled', 1798054846398, 1798054846411, 1798054846411, NULL, NULL, NULL, 0, 'idle', 0, NULL, 0, 0, 0, NULL, NULL, '["not wanted"]', '-1', NULL);
INSERT INTO sample_schema.taskloom_runs OVERRIDING SYSTEM VALUE VALUES (6, 'odd' || chr(1) || '0' || chr(1) || 'd800', 'collector', 'running', 1798054846416, 1798054846416, NULL, NULL, 1798054846416, NULL, 0, 'idle', 0, NULL, 1, 1, 0, NULL, NULL, NULL, '-1', NULL);
INSERT INTO sample_schema.taskloom_schema VALUES (1, 0);
SELECT pg_catalog.setval('sample_schema.taskloom_runs_number_seq', 6, true);
ALTER TABLE ONLY sample_schema.taskloom_events
    ADD CONSTRAINT taskloom_events_pkey PRIMARY KEY (run, number);
ALTER TABLE ONLY sample_schema.taskloom_history
    ADD CONSTRAINT taskloom_history_pkey PRIMARY KEY (run, number);
ALTER TABLE ONLY sample_schema.taskloom_keys
    ADD CONSTRAINT taskloom_keys_pkey PRIMARY KEY (run, key);
ALTER TABLE ONLY sample_schema.taskloom_records
    ADD CONSTRAINT taskloom_records_pkey PRIMARY KEY (key);
ALTER TABLE ONLY sample_schema.taskloom_runs
    ADD CONSTRAINT taskloom_runs_id_key UNIQUE (id);
ALTER TABLE ONLY sample_schema.taskloom_runs
    ADD CONSTRAINT taskloom_runs_pkey PRIMARY KEY (number);
CREATE INDEX taskloom_runs_due ON sample_schema.taskloom_runs USING btree (name, due_at) WHERE (due_at IS NOT NULL);
CREATE INDEX taskloom_runs_finished ON sample_schema.taskloom_runs USING btree (name, finished_at) WHERE (finished_at IS NOT NULL);
CREATE INDEX taskloom_runs_misfit ON sample_schema.taskloom_runs USING btree (misfit) WHERE (misfit IS NOT NULL);
CREATE INDEX taskloom_runs_name ON sample_schema.taskloom_runs USING btree (name, number);
CREATE INDEX taskloom_runs_status ON sample_schema.taskloom_runs USING btree (status, number);
