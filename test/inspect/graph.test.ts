import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { diagnose } from '../../src/inspect/explain/graph.js';

const graphs = fc.integer({ min: 1, max: 8 }).chain((size) =>
  fc.array(
    fc.record({
      blockers: fc.array(fc.nat(size - 1), { maxLength: 3 }),
      needs: fc.constantFrom('all', 'any', 'none' as const),
    }),
    { minLength: size, maxLength: size },
  ),
);

/** Lets every task finish that can, round after round, and gives those that never do. */
function neverFinishing(graph: { blockers: number[]; needs: string }[]) {
  const left = new Set(graph.keys());
  for (const _round of graph) {
    graph.forEach(({ blockers, needs }, index) => {
      const done = blockers.filter((blocker) => !left.has(blocker)).length;
      const enough = needs === 'none' || (needs === 'any' && done > 0) || done === blockers.length;
      if (enough) left.delete(index);
    });
  }
  return left;
}

describe('the search for a root cause', () => {
  it('follows real waits, and reports a cycle exactly when a task in reach can never finish', () => {
    const property = fc.property(graphs, (graph) => {
      const { path, cycle } = diagnose(0, (index) => graph[index]);
      const stuck = neverFinishing(graph);
      const inReach = new Set([0]);
      for (const index of inReach) graph[index].blockers.forEach((each) => inReach.add(each));

      expect(path[0].subject).toBe(0);
      path.slice(1).forEach(({ subject }, at) => expect(path[at].why.blockers).toContain(subject));
      expect(cycle.length > 0).toBe([...inReach].some((index) => stuck.has(index)));
      expect(cycle.filter(({ subject }) => !stuck.has(subject))).toEqual([]);
      const last = path.at(-1).why;
      if (cycle.length > 0) expect(last.blockers).toContain(cycle[0].subject);
      else expect(last.needs === 'none' || last.blockers.length === 0).toBe(true);
    });
    fc.assert(property, { seed: 6, numRuns: 1000 });
  });
});
