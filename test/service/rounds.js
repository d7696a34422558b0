// Runs the service again and again, stops it at a seeded moment, and checks what it leaves behind.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import {
  CancellationSource,
  LimitedScheduler,
  runWorkflow,
  Semaphore,
  Task,
  TaskTimeoutError,
  unobservedFaults$,
} from 'taskloom';
import { FileStore, WorkerPool } from 'taskloom/node';
import { digestOf } from './handlers.js';
import { priceOf, startApi, startFront } from './network.js';
import { Probe, SITES } from './probe.js';
import { billing, importUpload } from './service.js';

const SKUS = ['a1', 'bb2', 'ccc3', 'd4', 'ee5', 'fff6'];
const ROWS = SKUS.map((sku) => ({ sku, price: priceOf(sku), digest: digestOf(sku) }));
const TOTAL = ROWS.reduce((total, { price }) => total + price, 0);
const RESULT = { rows: ROWS, receipt: TOTAL + priceOf('charge') };
const HANG_MS = 20_000;

const STOPS = ['cancel', 'abort', 'cancelAfter', 'timeoutMs', 'none'];
const LAGS = [(stop) => stop(), queueMicrotask, setImmediate, setTimeout];

/** Numbers from 0 up to 1, by the Lehmer generator. */
function randomFrom(seed) {
  let state = seed;
  const next = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  for (let warmUp = 0; warmUp < 3; warmUp++) next();
  return next;
}

async function until(what, isTrue) {
  for (const end = Date.now() + HANG_MS; !isTrue(); await sleep(1)) {
    assert.ok(Date.now() < end, `gave up waiting until ${what}`);
  }
}

export class Trial {
  #folder = mkdtempSync(join(tmpdir(), 'taskloom-service-'));
  #store = new FileStore(this.#folder);
  #scheduler = new LimitedScheduler({ concurrency: 3, rate: { limit: 5, intervalMs: 2 } });
  #connections = new Semaphore(1);
  // A killed worker could not hand over its error, so none is killed here.
  #pool = new WorkerPool(new URL('./handlers.js', import.meta.url), { size: 2, graceMs: HANG_MS });
  #strays = [];
  #onStray = (error) => this.#strays.push(error);
  #reports = unobservedFaults$.subscribe(({ error }) => this.#onStray(error));
  #api;
  #front;
  #clients;
  /** The length of the latest import that nothing stopped. */
  #whole = { ms: 0, moments: 0 };

  static async start(clients) {
    const trial = new Trial();
    trial.#clients = Object.entries(clients);
    [trial.#api, trial.#front] = await Promise.all([startApi(), startFront()]);
    process.on('unhandledRejection', trial.#onStray);
    // The first import also starts the workers, so only the second is of the usual length.
    for (const id of ['cold', 'warm']) {
      await trial.#check({ id, client: trial.#clients[0][0], stop: 'none', faults: [], at: 1 });
    }
    return trial;
  }

  /** Gives the seed's plan, and the status that it led to. */
  async round(seed) {
    const random = randomFrom(seed);
    const pick = (list) => list[Math.floor(random() * list.length)];
    const plan = {
      id: `import-${seed}`,
      client: pick(this.#clients)[0],
      stop: pick(STOPS),
      at: random(),
      lag: pick([...LAGS.keys()]),
      faults: pick([[], [], [pick(SITES)], [pick(SITES), pick(SITES), pick(SITES)]]),
    };
    try {
      return { ...plan, status: await this.#check(plan) };
    } catch (cause) {
      throw new Error(`${JSON.stringify(plan)}: ${cause.message}`, { cause });
    }
  }

  async dispose() {
    await Promise.all([this.#pool.dispose(), this.#api.close(), this.#front.close()]);
    this.#reports.unsubscribe();
    process.off('unhandledRejection', this.#onStray);
    rmSync(this.#folder, { recursive: true });
  }

  #partsFor({ id, client }, probe) {
    const call = Object.fromEntries(this.#clients)[client];
    const get = async (name, signal) => {
      const [status, text] = await call(`${this.#api.url}/${id}/${name}`, signal);
      if (status !== 200) throw Object.assign(new Error(`HTTP ${status}`), { status });
      return Number(text);
    };
    const claim = async (...args) => {
      const held = await this.#store.claim(...args);
      const save = (record) => probe.run('save', () => held.save(record));
      return { record: held.record, lost: held.lost, save, release: () => held.release() };
    };
    const shared = { scheduler: this.#scheduler, connections: this.#connections, pool: this.#pool };
    return { ...shared, id, probe, get, store: { claim } };
  }

  async #check(plan) {
    const probe = new Probe();
    const parts = this.#partsFor(plan, probe);
    const { incoming, response, answered } = await this.#front.upload(SKUS);
    const startedAt = performance.now();
    const { task, wasStopped } = await this.#runImport(plan, incoming, parts);
    const { running, moments } = probe;
    if (task.isCompletedSuccessfully) this.#whole = { ms: performance.now() - startedAt, moments };
    const { errors } = task;

    assert.equal(running, 0, 'work outlived the import');
    assert.deepEqual(probe.cleanUps, moments === 0 ? [] : [0], 'one clean-up, after all the work');
    assert.deepEqual([this.#scheduler.running, this.#scheduler.queued], [0, 0], 'slots are held');
    assert.equal(this.#connections.available, 1, 'the connection is held');
    response.writeHead(202).end();
    assert.equal(await answered, 202);
    await until('the API has no open request', () => this.#api.open.size === 0);
    // Unobserved faults are reported on the next turn.
    await nextTurn();
    await Task.yield();
    assert.equal(probe.moments, moments, 'work began after the import had ended');
    // Only a step's fault may be reported, if its workflow was stopped first or could not save it.
    const reported = this.#strays.splice(0);
    const misplaced = reported.filter(({ message }) => !/^real: (reserve|charge)$/.test(message));
    assert.deepEqual(misplaced, [], 'errors went around the import');
    checkOutcome(plan, { task, errors, reported, wasStopped }, probe.thrown);
    if (!task.isFaulted) await checkResume(parts);
    return task.status;
  }

  async #runImport({ stop, at, lag = 0, faults }, upload, parts) {
    const { probe } = parts;
    const source = new CancellationSource();
    const afterMs = at * this.#whole.ms;
    const timeoutMs = stop === 'timeoutMs' ? afterMs : undefined;
    const task = importUpload(upload, parts, { signal: source.signal, timeoutMs });
    const arm = () => faults.forEach((site) => probe.arm(site));
    let wasStopped = stop === 'timeoutMs' || stop === 'cancelAfter';
    const strike = () => {
      if (task.isCompleted) return;
      arm();
      if (stop === 'cancel') task.cancel();
      if (stop === 'abort') source.cancel(new Error('shutting down'));
      wasStopped = stop !== 'none';
    };
    let timer;
    if (stop === 'cancelAfter') source.cancelAfter(afterMs);
    if (wasStopped) timer = setTimeout(arm, afterMs);
    else {
      const due = Math.ceil(at * this.#whole.moments);
      probe.onMoment = (moment) => moment === due && LAGS[lag](strike);
    }
    await Task.whenAllSettled([task], { timeoutMs: HANG_MS });
    clearTimeout(timer);
    source.dispose();
    probe.onMoment = () => {};
    return { task, wasStopped };
  }
}

function checkOutcome({ stop }, { task, errors, reported, wasStopped }, thrown) {
  const timeOuts = errors.filter((error) => error instanceof TaskTimeoutError);
  // A busy answer is retried, unless the import is stopping just then.
  const busy = errors.filter((error) => error.status === 503);
  const real = errors.filter((error) => !timeOuts.includes(error) && !busy.includes(error));
  const messages = [...real, ...reported].map(({ message }) => message).sort();
  // A call that fails at both ends passes on only the later error.
  const hidden = thrown.includes('real: sign') && !messages.includes('real: worker');
  const expected = thrown.filter((message) => !(hidden && message === 'real: worker'));
  assert.deepEqual(messages, expected.sort(), 'the errors are the real faults, each once');
  assert.ok(timeOuts.length <= (stop === 'timeoutMs' ? 1 : 0), 'a time-out that nobody set');
  assert.ok(busy.length === 0 || wasStopped || thrown.length > 0, 'a busy answer was not retried');

  if (errors.length > 0) assert.equal(task.status, 'faulted');
  else if (task.isCanceled) assert.ok(wasStopped && stop !== 'timeoutMs', 'canceled unasked');
  else assert.deepEqual(task.result, RESULT);
}

/** Wherever the workflow was stopped, its id is free and it can finish. */
async function checkResume({ id, store, ...parts }) {
  parts.probe.disarm();
  const { task } = runWorkflow(billing(parts), { id, input: TOTAL, store, timeoutMs: HANG_MS });
  assert.equal(await task, RESULT.receipt);
}
