import type { CompiledChange } from './change.js';
import type { Chain } from './program.js';

/*
 * A change's `statuses` names a response by its status in that change's own version, which a later `status` operation
 * may have replaced. The status of any version from there to the upstream's selects the response too.
 */

/** The statuses, like `404`, and classes, like `2xx`, for which a chain may treat a response in its own way. */
export function namedStatuses({ applied, later }: Chain): Set<string> {
  return new Set(
    [...applied, ...later].flatMap(({ statuses, statusChanges }) => [
      ...statuses,
      ...statusChanges.flatMap(({ from, to }) => [String(from), String(to)]),
    ]),
  );
}

/** The part of a chain that reshapes a response which the upstream sent with `status`, like `404` or `2xx`. */
export function changesFor({ applied, later }: Chain, status: string): Chain {
  const older = [status];
  const kept = applied.toReversed().filter((compiled) => {
    const isCovered = covers(compiled, older);
    for (const { from, to } of compiled.statusChanges.toReversed())
      if (older.at(-1) === String(to)) older.push(String(from));
    return isCovered;
  });
  const newer = [status];
  return {
    applied: kept.reverse(),
    later: later.filter((compiled) => {
      for (const { from, to } of compiled.statusChanges)
        if (newer.at(-1) === String(from)) newer.push(String(to));
      return covers(compiled, newer);
    }),
  };
}

function covers({ statuses }: CompiledChange, candidates: readonly string[]): boolean {
  return candidates.some((status) => statuses.includes(status) || statuses.includes(`${status[0]}xx`));
}
