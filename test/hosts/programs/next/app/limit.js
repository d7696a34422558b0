// Next.js builds this file, and the package, once for each layer that imports it.
import { headers } from 'next/headers';
import { LimitedScheduler, Task } from 'taskloom';

const shared = (globalThis.limit ??= {
  scheduler: new LimitedScheduler({ concurrency: 1 }),
  running: 0,
});

/** Says how many other bodies were running, and whose request this body saw. */
export function runLimited() {
  const body = async () => {
    const others = shared.running++;
    await Task.delay(20).finally(() => shared.running--);
    return `${others} others, for ${(await headers()).get('x-caller')}`;
  };
  return Task.run(body, { scheduler: shared.scheduler });
}
