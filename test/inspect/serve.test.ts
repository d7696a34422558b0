import { request } from 'node:http';
import { InvalidTaskStateError, LimitedScheduler, Supervisor, Task } from 'taskloom';
import { ManualScheduler, withVirtualTime } from 'taskloom/testing';
import { describe, expect, it, vi } from 'vitest';
import { idle, thrownBy } from '../support/turns.js';
import { forever, inspect } from './support.js';

function get(url: string | URL, options = {}) {
  return new Promise<{ status: number; headers: object; body: string }>((resolve, reject) => {
    const sent = request(url, { agent: false, ...options }, async (response) => {
      const body = (await response.toArray()).join('');
      resolve({ status: response.statusCode, headers: response.headers, body });
    });
    sent.on('error', reject).end();
  });
}

async function view(url: string, query = '') {
  return JSON.parse((await get(`${url.replace('/?', '/view?')}&${query}`)).body);
}

describe('serve', () => {
  it('gives a page on loopback that holds no data, under a strict policy', async () => {
    const inspector = inspect();
    Task.create(forever, { name: 'secret name' });
    const { url, port } = await inspector.serve();
    expect(url).toMatch(new RegExp(`^http://127.0.0.1:${port}/\\?token=[0-9a-f]{48}$`));
    const { status, headers, body } = await get(url);
    expect(status).toBe(200);
    expect(body).not.toMatch(/secret name|https?:/);
    expect(headers).toMatchObject({
      'cache-control': 'no-store',
      'referrer-policy': 'no-referrer',
    });
    expect(headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'sha256-/);
    expect(headers['content-security-policy']).not.toContain('unsafe');
  });

  it('refuses a missing or wrong token, that of another server included', async () => {
    const inspector = inspect();
    const [mine, other] = [await inspector.serve(), await inspector.serve()];
    for (const path of ['/', '/view']) {
      for (const search of ['', '?token=', '?token=%ff', new URL(other.url).search]) {
        expect((await get(new URL(path + search, mine.url))).status).toBe(403);
      }
    }
  });

  it('refuses any Host but its own', async () => {
    const { url, port } = await inspect().serve();
    const statusFor = async (host: string) => (await get(url, { headers: { host } })).status;
    expect(await statusFor(`localhost:${port}`)).toBe(200);
    for (const host of [`site.test:${port}`, `localhost.site.test:${port}`, 'localhost']) {
      expect(await statusFor(host)).toBe(403);
    }
  });

  it('is read-only, and has no other pages', async () => {
    const { url } = await inspect().serve();
    expect((await get(url, { method: 'POST' })).status).toBe(405);
    expect((await get(url.replace('/?', '/package.json?'))).status).toBe(404);
  });

  it('faults on a port that is taken, and takes it once that has closed', async () => {
    const inspector = inspect();
    const first = await inspector.serve();
    const { port } = first;
    expect(await thrownBy(inspector.serve({ port }))).toMatchObject({ code: 'EADDRINUSE' });
    first[Symbol.dispose]();
    expect((await inspector.serve({ port })).port).toBe(port);
  });

  it('closes its port on a cancel, and on a stop that comes before the port has opened', async () => {
    const inspector = inspect();
    const { port, close } = await inspector.serve();
    close();
    const canceled = inspector.serve({ port });
    canceled.cancel();
    await idle();
    const stopped = inspector.serve({ port });
    inspector.stop();
    await idle();
    expect([canceled.status, stopped.status]).toEqual(['canceled', 'canceled']);
    expect((await inspect().serve({ port })).port).toBe(port);
  });

  it('closes when the inspector stops, and cannot start again', async () => {
    const inspector = inspect();
    const { port } = await inspector.serve();
    inspector.stop();
    expect(() => inspector.serve()).toThrow(InvalidTaskStateError);
    expect((await inspect().serve({ port })).port).toBe(port);
  });

  it('refuses bad options at the call', () => {
    const { serve } = inspect();
    expect(() => serve({ port: 70_000 })).toThrow(RangeError);
    expect(() => serve({ port: '80' as never })).toThrow(TypeError);
    expect(() => serve({ host: 'localhost' } as never)).toThrow(/unknown option "host"/);
  });

  it('says that it needs Node, where the rest works without', async () => {
    const { getBuiltinModule } = process;
    process.getBuiltinModule = undefined;
    try {
      const inspector = inspect();
      expect(() => inspector.serve()).toThrow('it needs Node');
      const child = await Task.run(() => ({ task: Task.run(forever, { name: 'inner' }) }));
      await idle();
      expect(inspector.explain(child.task)).toContain('awaits cannot be seen');
      expect(inspector.snapshot().tasks[0].creatorId).toBe(child.task.id - 1);
    } finally {
      process.getBuiltinModule = getBuiltinModule;
    }
  });

  it("survives a scheduler of the user's that throws", async () => {
    const { url } = await inspect().serve();
    const scheduler = new ManualScheduler();
    vi.spyOn(scheduler, 'scheduledTasks').mockImplementation(() => JSON.parse('{'));
    const { id } = Task.run(forever, { scheduler });
    expect((await get(`${url.replace('/?', '/view?')}&selected=${id}`)).status).toBe(500);
    expect((await view(url)).total).toBe(1);
  });
});

describe('the view behind the page', () => {
  it('sends only the rows that are asked for, folded or filtered', async () => {
    const { url } = await inspect().serve();
    const parent = Task.run(
      ({ spawn }) => {
        for (let i = 0; i < 1000; i++) spawn(forever, { name: `Item ${i}` });
      },
      { name: 'parent' },
    );
    await idle();
    const names = async (query: string) => (await view(url, query)).rows.map(({ name }) => name);
    expect(await names('from=500&count=2')).toEqual(['Item 499', 'Item 500']);
    expect(await names(`folded=${parent.id}`)).toEqual(['parent']);
    expect(await names('filter=item+999')).toEqual(['Item 999']);
    expect(await names('from=-1&count=1e9&spanMs=0&selected=x')).toHaveLength(500);
    parent.cancel();
    expect(await view(url, `count=1&selected=${parent.id}`)).toMatchObject({
      total: 1001,
      summary: '1,001 live tasks: 1,000 running, 0 queued, 1 waiting',
      rows: [{ note: 'cancel requested', childCount: 1000 }],
      explanation: expect.stringContaining('1,000 children'),
      timeline: { lanes: 32, note: '32 of 1,001 bodies' },
    });
  });

  it("gives each scheduler's queue and rate use, and the bodies that ran lately", () =>
    withVirtualTime(async (clock) => {
      const inspector = inspect();
      const { url } = await inspector.serve();
      await Task.run(() => {}, { name: 'long ago' });
      await clock.advance(20_000);
      using scheduler = new LimitedScheduler({
        concurrency: 2,
        rate: { limit: 5, intervalMs: 6e4 },
      });
      await Task.run(() => Promise.reject(new Error()), { name: 'bad', scheduler }).catch(() => {});
      await Task.run(() => {}, { name: 'brief', scheduler });
      await clock.advance(2000);
      for (const name of ['a', 'b', 'c']) Task.run(forever, { name, scheduler });
      await clock.advance(3000);
      scheduler.pause();
      const { schedulers, timeline } = await view(url);
      expect(schedulers[1]).toMatchObject({
        title: `LimitedScheduler #${scheduler.id}`,
        detail: 'runs “a” · paused · 1 queued',
        gauges: [
          { used: 2, limit: 2 },
          { used: 4, limit: 5 },
        ],
      });
      expect(inspector.snapshot().schedulers[1]).toMatchObject({ queued: 1, running: 2 });
      expect(timeline.bars).toMatchObject([
        { name: 'bad', status: 'faulted', from: 0.5, to: 0.5 },
        { name: 'a', lane: 0, from: 0.7, to: 1 },
        { name: 'b', lane: 1, from: 0.7, to: 1 },
      ]);
    }));

  it('bounds the schedulers and supervised children that it sends, and puts those in use first', async () => {
    const { url } = await inspect().serve();
    const schedulers = Array.from({ length: 250 }, () => new LimitedScheduler());
    await Task.whenAll(schedulers.map((scheduler) => Task.run(() => {}, { scheduler })));
    Task.run(forever, { scheduler: schedulers.at(-1) });
    const children = Array.from({ length: 310 }, (_, i) => ({ name: `a${i}`, receive() {} }));
    await using _supervisor = await Supervisor.start({ children });
    const sent = await view(url);
    expect(sent.schedulers).toHaveLength(200);
    expect(sent.schedulers[0].title).toBe(`LimitedScheduler #${schedulers.at(-1).id}`);
    expect(sent.supervisors.at(-1).title).toBe('… and 11 more');
  });
});
