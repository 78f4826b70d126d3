import type { CompiledChange } from './change.js';
import type { Chain, SitesByResource } from './program.js';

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

/** The statuses and classes that the endpoint's document gives a body of their own. */
export function documentedStatuses(sites: SitesByResource): string[] {
  const keys = [...sites.values()].flat().flatMap(({ response }) => response?.documented ?? []);
  return keys.filter((key) => /^[2-5](\d\d|xx)$/.test(key));
}

/** The sites in a response with `status`, like `404` or `2xx`. Those that `schema` found depend on it. */
export function sitesFor(sites: SitesByResource, status: string): SitesByResource {
  return new Map(
    [...sites].map(([resource, all]) => [
      resource,
      all.filter(
        ({ response }) => !response || response.status === documentedAs(status, response.documented),
      ),
    ]),
  );
}

/** A success that the document leaves out is more likely shaped like its other successes than like `default`. */
function documentedAs(status: string, documented: readonly string[]): string {
  const success = status.startsWith('2') ? documented.filter((key) => key.startsWith('2')) : [];
  return [status, `${status[0]}xx`, ...success].find((key) => documented.includes(key)) ?? 'default';
}

function covers({ statuses }: CompiledChange, candidates: readonly string[]): boolean {
  return candidates.some((status) => statuses.includes(status) || statuses.includes(`${status[0]}xx`));
}
