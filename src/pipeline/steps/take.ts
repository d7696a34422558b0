import { END, WAIT, type Open } from '../engine/outlet.js';

/** Passes on `count` items, and closes what is upstream as the last of them leaves. */
export function take(open: Open, count: number): Open {
  return (run, { wake }) => {
    const upstream = open(run, { wake, keepsAll: () => false });
    let remaining = count;
    return {
      pull() {
        if (remaining === 0) return END;
        const item = upstream.pull();
        if (item !== WAIT && item !== END && --remaining === 0) upstream.close(undefined);
        return item;
      },
      close: (reason) => upstream.close(reason),
    };
  };
}
