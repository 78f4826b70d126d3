import type { AcceptConfig } from '../../../config/schema/versions.js';
import { segmentsOf } from '../../../core/openapi/paths.js';
import { allowsMethod, matchesPath } from '../../../http/pattern.js';
import { foldSegment } from '../../../http/target.js';
import type { Hop } from '../comparison/trace.js';
import { pathText } from './describe.js';
import type { Description } from './finding.js';

/** The breaks of one version that the team knows of. */
export class Acceptances {
  readonly #unused: Set<AcceptConfig>;

  constructor(private readonly entries: readonly AcceptConfig[]) {
    this.#unused = new Set(entries);
  }

  get unused(): AcceptConfig[] {
    return [...this.#unused];
  }

  /** The reason for accepting a finding. `paths` are the names of its endpoint. */
  reasonFor(
    { field, schemaField }: Description,
    method: string,
    paths: readonly string[],
  ): string | undefined {
    const matching = this.entries.filter(
      (entry) =>
        (entry.field === undefined || isWithin(field, entry.field) || isWithin(schemaField, entry.field)) &&
        isOnRoute(entry, method, paths),
    );
    for (const entry of matching) this.#unused.delete(entry);
    return matching[0]?.reason;
  }

  /** Whether an entry names this field of a message, or one inside it. */
  leadsToEntry(hops: readonly Hop[]): boolean {
    if (this.entries.length === 0 || hops.length < 2) return false;
    const path = pathText(hops.slice(1));
    return this.entries.some(
      ({ field }) => isWithin(field, path) || (field !== undefined && isJustInside(path, field)),
    );
  }
}

function isOnRoute({ route }: AcceptConfig, method: string, paths: readonly string[]): boolean {
  if (!route) return true;
  return (
    allowsMethod(route, method) && paths.some((path) => matchesPath(route, segmentsOf(path).map(foldSegment)))
  );
}

function isWithin(field: string | undefined, outer: string): boolean {
  return field === outer || (field?.startsWith(outer) === true && /[.[]/.test(field.charAt(outer.length)));
}

/** An entry covers all below its field. Cycles make that endless, so only the nearest levels are set apart. */
function isJustInside(path: string, outer: string): boolean {
  return isWithin(path, outer) && path.slice(outer.length).split('.').length <= 3;
}
