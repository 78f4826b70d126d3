/** A cycle for each edge that closes one, as the keys along it: `[a, b, a]`. */
export function findCycles(edges: ReadonlyMap<string, readonly string[]>): string[][] {
  const cycles: string[][] = [];
  const finished = new Set<string>();
  // An explicit stack, as a chain can be longer than the call stack is deep.
  const stack: { key: string; pending: Iterator<string, undefined> }[] = [];
  const depths = new Map<string, number>();

  const visit = (key: string): void => {
    if (finished.has(key)) return;
    const depth = depths.get(key);
    if (depth === undefined) {
      depths.set(key, stack.length);
      stack.push({ key, pending: new Set(edges.get(key)).values() });
    } else {
      cycles.push([...stack.slice(depth).map((frame) => frame.key), key]);
    }
  };

  for (const start of edges.keys()) {
    visit(start);
    for (let top = stack.at(-1); top; top = stack.at(-1)) {
      const { value: next } = top.pending.next();
      if (next === undefined) {
        finished.add(top.key);
        stack.pop();
      } else {
        visit(next);
      }
    }
  }
  return cycles;
}
