import { END, WAIT, type Open, type Outlet } from '../engine/outlet.js';

/** Takes from each input in turn, so that a busy one cannot starve the others. */
export function merge(opens: readonly Open[]): Open {
  return (run, consumer) => {
    const all = opens.map((open) => open(run, consumer));
    const live = [...all];
    let turn = 0;
    const close = (reason: unknown): void => all.forEach((input) => input.close(reason));
    return {
      pull() {
        for (let untried = live.length; untried > 0; untried--) {
          turn %= live.length;
          const item = (live[turn] as Outlet).pull();
          if (item === END) live.splice(turn, 1);
          else turn++;
          if (item !== END && item !== WAIT) return item;
          // The others may be endless, and the fault would never come out.
          if (item === END && run.sourceFailed && !run.isStopped) {
            close(undefined);
            return END;
          }
        }
        return live.length === 0 ? END : WAIT;
      },
      close,
    };
  };
}
