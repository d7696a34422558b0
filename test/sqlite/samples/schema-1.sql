-- A database of schema version 1, as it was dumped. Later releases must open it, so it never changes.
CREATE TABLE taskloom_schema (version INTEGER NOT NULL, store TEXT NOT NULL, last_misfit INTEGER NOT NULL);
INSERT INTO taskloom_schema VALUES (1, '8b0343bf-188b-4d05-830a-e7d75f568231', 0);
CREATE TABLE taskloom_runs (
  number INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, name TEXT NOT NULL, status TEXT NOT NULL,
  created_at REAL NOT NULL, updated_at REAL NOT NULL, finished_at REAL, wake_at REAL, due_at REAL,
  lease TEXT, last_save INTEGER NOT NULL, activity TEXT NOT NULL, restarts INTEGER NOT NULL, misfit INTEGER,
  last_event INTEGER NOT NULL, inbox_size INTEGER NOT NULL, last_entry INTEGER NOT NULL,
  state TEXT, trace TEXT, error TEXT, input TEXT, record TEXT
);
INSERT INTO taskloom_runs VALUES (1, 'done', 'collector', 'ranToCompletion', 1798054540930, 1798054541087, 1798054541087, NULL, NULL, NULL, 1, 'idle', 0, NULL, 1, 0, 2, '"closed"', NULL, NULL, NULL, '{"format":"taskloom.workflow","version":1,"checksum":"bb859cf4","workflow":{"id":"done","machine":"collector","status":"ranToCompletion","outcome":"[[1],[\"BigInt\",\"1\"]]","actors":[{"id":"x:18","running":false,"machine":{"value":"closed","history":{},"children":{},"shape":[]},"data":"[{\"status\":1,\"context\":2,\"output\":3,\"error\":-1},\"done\",{\"values\":3},[4],[\"BigInt\",\"1\"]]"}],"timers":[]}}');
INSERT INTO taskloom_runs VALUES (2, 'faulted', 'steps', 'faulted', 1798054540994, 1798054541263, 1798054541263, NULL, NULL, NULL, 2, 'idle', 0, NULL, 0, 0, 2, '"step0"', NULL, '[["Error",1],{"kind":2,"name":2,"message":3,"stack":4,"fields":5,"hidden":6},"Error","declined","Error: declined",[],[]]', NULL, '{"format":"taskloom.workflow","version":1,"checksum":"7c32b896","workflow":{"id":"faulted","machine":"steps","status":"running","actors":[{"id":"x:19","running":true,"machine":{"value":"step0","history":{},"children":{"step0":1},"shape":["invoke step0 of xstate.invoke.0.steps.step0 in steps.step0","state steps","state steps.step0"]},"data":"[{\"status\":1,\"context\":2,\"output\":-1,\"error\":-1},\"active\",{\"value\":-1}]"},{"id":"step0","parent":0,"src":"xstate.invoke.0.steps.step0","running":true,"data":"[{\"status\":1,\"output\":-1,\"error\":-1,\"input\":-1},\"active\"]"}],"timers":[]}}');
INSERT INTO taskloom_runs VALUES (3, 'asleep', 'approval', 'running', 1798054541025, 1798054541177, NULL, 101798054541175, 101798054541175, NULL, 2, 'idle', 0, NULL, 0, 0, 1, '"waiting"', NULL, NULL, NULL, '{"format":"taskloom.workflow","version":1,"checksum":"4339fadc","workflow":{"id":"asleep","machine":"approval","status":"running","actors":[{"id":"x:21","running":true,"machine":{"value":"waiting","history":{},"children":{},"shape":["after limit in approval.waiting","state approval","state approval.waiting"]},"data":"[{\"status\":1,\"context\":2,\"output\":-1,\"error\":-1},\"active\",{\"ms\":3,\"outcome\":4},100000000000000,\"\"]"}],"timers":[{"source":0,"target":0,"id":"xstate.after.limit.approval.waiting","dueAt":101798054541175,"event":"[{\"type\":1},\"xstate.after.limit.approval.waiting\"]"}]}}');
INSERT INTO taskloom_runs VALUES (4, 'holding', 'sequence', 'running', 1798054541116, 1798054541263, NULL, NULL, 9008997309282140, NULL, 2, 'idle', 0, NULL, 1, 1, 1, '"a"', NULL, NULL, NULL, '{"format":"taskloom.workflow","version":1,"checksum":"9e7b25d3","workflow":{"id":"holding","machine":"sequence","status":"running","actors":[{"id":"x:22","running":true,"machine":{"value":"a","history":{},"children":{},"shape":["state sequence","state sequence.a"]},"data":"[{\"status\":1,\"context\":2,\"output\":-1,\"error\":-1},\"active\",{}]"}],"timers":[]}}');
INSERT INTO taskloom_runs VALUES (5, 'canceled', 'collector', 'canceled', 1798054541370, 1798054541394, 1798054541394, NULL, NULL, NULL, 0, 'idle', 0, NULL, 0, 0, 0, NULL, NULL, '["not wanted"]', '-1', NULL);
INSERT INTO taskloom_runs VALUES (6, 'odd' || char(1) || '0' || char(1) || 'd800', 'collector', 'running', 1798054541413, 1798054541413, NULL, NULL, 1798054541413, NULL, 0, 'idle', 0, NULL, 1, 1, 0, NULL, NULL, NULL, '-1', NULL);
CREATE INDEX taskloom_runs_due ON taskloom_runs (name, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX taskloom_runs_finished ON taskloom_runs (name, finished_at) WHERE finished_at IS NOT NULL;
CREATE INDEX taskloom_runs_misfit ON taskloom_runs (name, misfit) WHERE misfit IS NOT NULL;
CREATE INDEX taskloom_runs_name ON taskloom_runs (name);
CREATE INDEX taskloom_runs_status ON taskloom_runs (status);
CREATE TABLE taskloom_events (
  run INTEGER NOT NULL, number INTEGER NOT NULL, at REAL NOT NULL, hold_until REAL, trace TEXT, event TEXT NOT NULL,
  PRIMARY KEY (run, number)
) WITHOUT ROWID;
INSERT INTO taskloom_events VALUES (4, 1, 1798054541150, 9008997309282140, NULL, '[{"type":1},"b"]');
INSERT INTO taskloom_events VALUES (6, 1, 1798054541428, NULL, NULL, '[{"type":1,"value":2},"add",["Date","1970-01-01T00:00:00.000Z"]]');
CREATE TABLE taskloom_keys (run INTEGER NOT NULL, key TEXT NOT NULL, PRIMARY KEY (run, key)) WITHOUT ROWID;
INSERT INTO taskloom_keys VALUES (6, 'first');
CREATE TABLE taskloom_history (
  run INTEGER NOT NULL, number INTEGER NOT NULL, at REAL NOT NULL, ignored INTEGER NOT NULL, state TEXT, event TEXT NOT NULL,
  PRIMARY KEY (run, number)
) WITHOUT ROWID;
INSERT INTO taskloom_history VALUES (1, 1, 1798054541043, 0, '"open"', '[{"type":1},"xstate.init"]');
INSERT INTO taskloom_history VALUES (1, 2, 1798054541044, 0, '"closed"', '[{"type":1},"end"]');
INSERT INTO taskloom_history VALUES (2, 1, 1798054541149, 0, '"step0"', '[{"type":1},"xstate.init"]');
INSERT INTO taskloom_history VALUES (2, 2, 1798054541232, 0, '"step0"', '[{"type":1},"xstate.error.actor.step0"]');
INSERT INTO taskloom_history VALUES (3, 1, 1798054541175, 0, '"waiting"', '[{"type":1},"xstate.init"]');
INSERT INTO taskloom_history VALUES (4, 1, 1798054541233, 0, '"a"', '[{"type":1},"xstate.init"]');
CREATE TABLE taskloom_records (key TEXT PRIMARY KEY, lease TEXT, lease_ends_at REAL, id TEXT NOT NULL, record TEXT);
INSERT INTO taskloom_records VALUES ('cec403fa58c697b84b2f77f14da2ec98361257937925b4bd2ec26a3445e32d8e', NULL, NULL, 'plain', '{"format":"taskloom.workflow","version":1,"checksum":"73b158ea","workflow":{"id":"plain","machine":"collector","status":"running","actors":[{"id":"x:23","running":true,"machine":{"value":"open","history":{},"children":{},"shape":["state collector","state collector.open"]},"data":"[{\"status\":1,\"context\":2,\"output\":-1,\"error\":-1},\"active\",{\"values\":3},[4],\"kept\"]"}],"timers":[]}}');
