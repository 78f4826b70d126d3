import type { Target } from '../../../http/target.js';
import type { SentPrefix } from '../../metadata/request-metadata.js';
import type { Change } from '../../shape/change-set.js';
import { underPrefix } from '../../versions/prefixes.js';
import type { Version } from '../../versions/version.js';
import type { Decision } from '../decision.js';

/** The method with which a link is followed. A `moved` can make it differ between the caller and the service. */
export interface Methods {
  readonly caller: string;
  readonly service: string;
}

export const BY_GET: Methods = { caller: 'GET', service: 'GET' };

/** Takes an address from the version that the service speaks to the caller's: its prefix, path and query. */
export class VersionRestorer {
  /** The `moved` changes that have been undone so far. */
  readonly changes: Change[] = [];

  constructor(
    private readonly decision: Decision,
    private readonly speaks: Version | undefined,
  ) {}

  /** `target` is what lies below `prefix`. Returns the whole path and query. */
  restore(prefix: SentPrefix | undefined, target: Target, methods: Methods): string {
    const { view, snapshot, version } = this.decision;
    const isTranslated = this.#isTranslated(prefix, target, methods.service);
    const url = isTranslated
      ? this.#restoreQuery(this.undoMoves(target, methods), methods.caller)
      : target.url;
    if (!prefix) return view.prefix?.isStripped ? view.prefix.text + url : url;
    if (!isTranslated || !version) return underPrefix(prefix.text, prefix, url);
    const spelling = view.prefix?.version ?? this.decision.versionText;
    return underPrefix(snapshot.versions?.prefixes.withVersion(prefix.text, spelling) as string, prefix, url);
  }

  /** Stops short of an old address that takes another method than the caller's. The newer one is open to it too. */
  undoMoves(target: Target, { caller, service }: Methods): Target {
    const all = this.decision.movesBack({ method: service, target }, this.speaks);
    const moves = all.slice(0, all.findLastIndex(({ method }) => method === caller) + 1);
    for (const { compiled } of moves)
      if (!this.changes.includes(compiled.change)) this.changes.push(compiled.change);
    return moves.at(-1)?.target ?? target;
  }

  /** Whether the address belongs to the versioned API, in the service's version or the caller's. */
  #isTranslated(prefix: SentPrefix | undefined, target: Target, method: string): boolean {
    const { view, snapshot, version, route } = this.decision;
    if (!route?.versioned || snapshot.routes.match(method, target, view.headers)?.versioned === false)
      return false;
    if (!prefix) return view.prefix === undefined || view.prefix.isStripped;
    const named = snapshot.versions?.catalogue.ask(prefix.version)?.version;
    return named === this.speaks || named === version;
  }

  #restoreQuery(target: Target, method: string): string {
    const { decision } = this;
    const undone =
      target.query &&
      (decision.headAt({ method, target }, this.speaks)?.queryBack(target.query) ?? target.query);
    const fields = decision.version && decision.snapshot.versions?.fields;
    const query = fields
      ? fields.restoreInQuery(undone, decision.view.target.query, decision.versionText)
      : undone;
    return query === target.query ? target.url : query === '' ? target.path : `${target.path}?${query}`;
  }
}
