// Pure, and without recursion: a chain of waits can be as long as memory allows.

// Every queued task waits for every running one, so a graph can be huge. Waits past this limit are
// assumed to end, so a deadlock may be missed, but a false one is never reported.
const MOST_WAITS_FOLLOWED = 1_000_000;

/** Something that waits for `blockers`: for all of them, for any one, or maybe for none. */
export interface Waiting<T> {
  readonly blockers: readonly T[];
  readonly needs: 'all' | 'any' | 'none';
}

export interface Step<T, Why> {
  readonly subject: T;
  readonly why: Why;
}

export interface Diagnosis<T, Why> {
  /** From the start to a root cause, or to the last member of a cycle. */
  readonly path: readonly Step<T, Why>[];
  /** The end of `path`, if its members wait for each other with no way out. */
  readonly cycle: readonly Step<T, Why>[];
  /** The root causes that are not on `path`. */
  readonly others: readonly Step<T, Why>[];
}

interface Vertex<T, Why> extends Step<T, Why> {
  readonly reachedFrom: Vertex<T, Why> | undefined;
  readonly dependents: Vertex<T, Why>[];
  /** How many blockers are still not known to be able to move. At 0 or less, this one can. */
  missing: number;
}

export function diagnose<T, Why extends Waiting<T>>(
  start: T,
  whyOf: (subject: T) => Why,
): Diagnosis<T, Why> {
  const { graph, cutShort } = explore(start, whyOf);
  const vertices = [...graph.values()];
  const roots = vertices.filter(({ missing }) => missing === 0);
  markMovable([...roots, { dependents: cutShort }]);
  const stuck = vertices.find(isStuck);
  if (stuck === undefined)
    return { path: pathTo(roots[0] ?? vertices.at(-1)), cycle: [], others: roots.slice(1) };

  // Whatever is stuck has a blocker that is stuck too, so this walk must reach a cycle.
  const walked = new Set<Vertex<T, Why>>();
  let at: Vertex<T, Why> | undefined = stuck;
  while (at !== undefined && !walked.has(at)) {
    walked.add(at);
    at = at.why.blockers.flatMap((blocker) => graph.get(blocker) ?? []).find(isStuck);
  }
  const walk = [...walked];
  const path = [...pathTo(stuck.reachedFrom), ...walk];
  const shown = new Set(path);
  const cycle = walk.slice(walk.findIndex((vertex) => vertex === at));
  return { path, cycle, others: roots.filter((root) => !shown.has(root)) };
}

/** Depth first, so that the first root cause found is reached by following first blockers. */
function explore<T, Why extends Waiting<T>>(
  start: T,
  whyOf: (subject: T) => Why,
): { graph: Map<T, Vertex<T, Why>>; cutShort: Vertex<T, Why>[] } {
  const cutShort: Vertex<T, Why>[] = [];
  let followed = 0;
  const graph = new Map<T, Vertex<T, Why>>();
  const stack: [T, Vertex<T, Why> | undefined][] = [[start, undefined]];
  for (let next = stack.pop(); next !== undefined; next = stack.pop()) {
    const [subject, reachedFrom] = next;
    let vertex = graph.get(subject);
    if (vertex === undefined && followed < MOST_WAITS_FOLLOWED) {
      const why = whyOf(subject);
      followed += why.blockers.length;
      const needed = { all: Infinity, any: 1, none: 0 }[why.needs];
      const missing = Math.min(needed, why.blockers.length);
      graph.set(subject, (vertex = { subject, why, reachedFrom, dependents: [], missing }));
      for (const blocker of why.blockers.toReversed()) stack.push([blocker, vertex]);
    }
    if (reachedFrom !== undefined) (vertex?.dependents ?? cutShort).push(reachedFrom);
  }
  return { graph, cutShort };
}

function markMovable<T, Why>(roots: readonly Pick<Vertex<T, Why>, 'dependents'>[]): void {
  const movable = [...roots];
  for (const vertex of movable) {
    for (const dependent of vertex.dependents) {
      if (--dependent.missing === 0) movable.push(dependent);
    }
  }
}

function isStuck({ missing }: { missing: number }): boolean {
  return missing > 0;
}

function pathTo<T, Why>(end: Vertex<T, Why> | undefined): Vertex<T, Why>[] {
  const path: Vertex<T, Why>[] = [];
  for (let at = end; at !== undefined; at = at.reachedFrom) path.push(at);
  return path.reverse();
}
