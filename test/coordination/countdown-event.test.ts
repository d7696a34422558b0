import { CountdownEvent, InvalidTaskStateError } from 'taskloom';
import { expect, it } from 'vitest';

it('lets all its waiters go at the last signal, and later ones at once', () => {
  const countdown = new CountdownEvent(2);
  const waits = [countdown.wait(), countdown.wait(), countdown.wait()];
  waits[1].cancel();
  countdown.addCount(2);
  expect([countdown.signal(3), countdown.currentCount, waits[0].isCompleted]).toEqual([
    false,
    1,
    false,
  ]);
  expect([countdown.signal(), countdown.isSet]).toEqual([true, true]);
  expect([...waits, countdown.wait()].map((wait) => wait.isCompletedSuccessfully)).toEqual([
    true,
    false,
    true,
    true,
  ]);
});

it('starts set with a count of 0', () => {
  expect(new CountdownEvent(0).wait().status).toBe('ranToCompletion');
});

it('is reset to its initial count, or to a new one', () => {
  const countdown = new CountdownEvent(1);
  countdown.signal();
  countdown.reset();
  const wait = countdown.wait();
  countdown.reset(5);
  expect([wait.isCompleted, countdown.initialCount, countdown.currentCount]).toEqual([false, 5, 5]);
  countdown.reset(0);
  expect(wait.isCompleted).toBe(true);
});

it('keeps a wait for the next round that an inline continuation makes', () => {
  const countdown = new CountdownEvent(1);
  let next;
  const again = () => (countdown.reset(), void (next = countdown.wait()));
  countdown.wait().continueWith(again, { executeSynchronously: true });
  const other = countdown.wait();
  expect([countdown.signal(), other.isCompleted, next.isCompleted]).toEqual([true, true, false]);
});

it('refuses to go below 0, or up from it', () => {
  const countdown = new CountdownEvent(1);
  expect(() => countdown.signal(2)).toThrow(InvalidTaskStateError);
  countdown.signal();
  expect(() => countdown.addCount()).toThrow('reset');
});
