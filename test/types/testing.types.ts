import { timer } from 'rxjs';
import { Task } from 'taskloom';
import { explore, ManualScheduler, withVirtualTime } from 'taskloom/testing';
import { expectTypeOf } from 'vitest';
import { createActor, createMachine } from 'xstate';

const result = withVirtualTime(async (clock) => {
  timer(1, clock);
  createActor(createMachine({}), { clock });
  return Task.run(() => clock.now(), { scheduler: new ManualScheduler() });
});
expectTypeOf(result).toEqualTypeOf<Promise<number>>();
expectTypeOf(explore((clock) => clock.advance(1), { runs: 1, seed: 1 })).toEqualTypeOf<
  Promise<void>
>();
