// The rules for clients' requests, as hosting/backend/requests.ts has them for embedded stores.
import { MAX_INBOX_EVENTS } from '../../hosting/index.js';
import { BRIEF_WAIT, NOW, SETTINGS } from './helpers.js';

export const CLIENT_FUNCTIONS = `
-- The run is locked, so events are numbered in the order in which they commit.
CREATE FUNCTION taskloom_send(run_number bigint, request jsonb, now_ms float8) RETURNS text LANGUAGE plpgsql AS $$
DECLARE r record;
BEGIN
  IF request ? 'key' THEN
    PERFORM FROM taskloom_keys WHERE run = run_number AND key = request->>'key';
    IF FOUND THEN RETURN 'unchanged'; END IF;
  END IF;
  SELECT id, status, lease, inbox_size, last_event INTO r FROM taskloom_runs WHERE number = run_number;
  IF r.status NOT IN ('running', 'blocked') THEN RETURN 'wrongStatus'; END IF;
  IF r.inbox_size >= ${MAX_INBOX_EVENTS} THEN RETURN 'inboxFull'; END IF;
  IF request ? 'key' THEN INSERT INTO taskloom_keys VALUES (run_number, request->>'key'); END IF;
  INSERT INTO taskloom_events VALUES (run_number, r.last_event + 1, now_ms,
    now_ms + (request->>'holdMs')::float8, request->>'trace', request->>'event');
  UPDATE taskloom_runs SET last_event = last_event + 1, inbox_size = inbox_size + 1,
    due_at = CASE WHEN lease IS NULL AND status = 'running' THEN least(due_at, now_ms) ELSE due_at END
  WHERE number = run_number;
  IF r.lease IS NULL THEN PERFORM taskloom_notify('due'); ELSE PERFORM taskloom_notify('changed', r.id); END IF;
  RETURN 'done';
END $$;

CREATE FUNCTION taskloom_apply(request jsonb) RETURNS jsonb LANGUAGE plpgsql AS $$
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
    now_ms := ${NOW};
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

-- For a user's transaction, which waits for locks as any statement of theirs would.
CREATE FUNCTION taskloom_submit_one(request jsonb) RETURNS jsonb ${SETTINGS} AS $$
BEGIN
  RETURN taskloom_apply(request);
END $$;

CREATE FUNCTION taskloom_submit(requests jsonb) RETURNS jsonb ${SETTINGS} ${BRIEF_WAIT} AS $$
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
`;
