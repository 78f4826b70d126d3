import type { AcceptConfig } from '../../../config/schema/versions.js';
import { segmentsOf } from '../../../core/openapi/paths.js';
import { allowsMethod, matchesPath } from '../../../http/pattern.js';
import { foldSegment } from '../../../http/target.js';
import type { Hop, Standing } from '../comparison/trace.js';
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

  /** Whether a way into a message has reached the field of an entry, or can still lead to one. */
  standingOf(hops: readonly Hop[]): Standing {
    const fields = this.entries.flatMap(({ field }) => field ?? []);
    if (fields.length === 0) return 'apart';
    if (hops.length < 2) return 'above';
    const path = pathText(hops.slice(1));
    if (fields.some((field) => isWithin(path, field))) return 'inside';
    return fields.some((field) => isWithin(field, path)) ? 'above' : 'apart';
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
