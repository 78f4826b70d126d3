import type { Snapshot } from '../../../core/decision/snapshot.js';
import type { DocumentedEndpoint } from '../../../core/openapi/endpoints.js';
import { routeOf } from '../../../core/openapi/newest-document.js';
import { fullPath, parameterNames, parameterValues, pathBelow } from '../../../core/openapi/paths.js';
import type { CompiledChange } from '../../../core/shape/change.js';
import type { Version } from '../../../core/versions/version.js';
import { covers, type Pattern } from '../../../http/pattern.js';
import { parseTarget } from '../../../http/target.js';
import type { Translation, Translator } from '../verify/translation.js';

/** Where an old version has an endpoint of the newest document. */
export interface OldAddress {
  readonly method: string;
  /** A key of `paths`. */
  readonly path: string;
  /** The path is not below that of the servers, and starts at their host. */
  readonly leavesBase: boolean;
  readonly translation: Translation;
}

/** Stands for a path parameter while the path goes through the gateway. */
const PLACEHOLDER = /~(\d+)~/g;

/** Finds the addresses that an old version has, with every flag off. */
export class Addresses {
  constructor(
    private readonly snapshot: Snapshot,
    private readonly translator: Translator,
    private readonly version: Version,
  ) {}

  /** Empty if the version lacks the endpoint. A string tells why the gateway serves it to no version. */
  of(endpoint: DocumentedEndpoint): OldAddress[] | string {
    const { method } = endpoint;
    const template = this.translator.newPath(endpoint);
    const general = this.#trace(endpoint, template, template);
    if (typeof general === 'string') return general;
    // `/reports/sales` may have moved to a value of `/reports/{kind}`.
    const isOwn = (path: string): boolean =>
      !this.snapshot.api?.document.endpoints.some(
        (each) => each.method === method && this.translator.newPath(each) === path,
      );
    const special = this.translator
      .specialPaths(method, template)
      .filter(isOwn)
      .flatMap((path) => {
        const found = this.#trace(endpoint, template, path);
        const isInstance = (old: OldAddress): boolean =>
          old.method === general?.method && parameterValues(general.path, old.path).length > 0;
        return typeof found === 'object' && !isInstance(found) && found.path !== general?.path ? found : [];
      });
    return general ? [general, ...special] : special;
  }

  /** The routes of endpoints that this version has, and a later one has removed. */
  get removed(): { route: Pattern; since: string }[] {
    const { config, changes, versions } = this.snapshot;
    return config.changes.flatMap(({ route, ops, since, flag }) => {
      const isLater =
        since === undefined || (versions?.catalogue.find(since)?.index ?? 0) > this.version.index;
      if (!route || !isLater || !ops.some(({ endpoint }) => endpoint === 'removed')) return [];
      const endpoint = changes.endpoint(
        route.method ?? 'GET',
        route.parts.map(({ literal, suffix }) => literal ?? `~${suffix}`),
      );
      return endpoint.refusalFor(this.version.index, endpoint.flags)
        ? []
        : { route, since: since ?? `the flag ${flag}` };
    });
  }

  isOn(route: Pattern, endpoint: DocumentedEndpoint): boolean {
    const own = routeOf(endpoint.method, this.translator.newPath(endpoint));
    return own !== undefined && covers(route, own);
  }

  /** The key of `paths` for a path as the config names it. `like` is an endpoint of the newest document. */
  documented(path: string, like: DocumentedEndpoint | undefined): Pick<OldAddress, 'path' | 'leavesBase'> {
    if (!like) return { path, leavesBase: false };
    const [whole, named] = [fullPath(like), this.translator.newPath(like)];
    if (path === named) return { path: like.path, leavesBase: false };
    const trimmed = (text: string): string => text.replace(/\/$/, '');
    const full = trimmed(whole).slice(0, trimmed(whole).length - trimmed(named).length) + path;
    const isBelow = pathBelow(like.base, full) !== undefined;
    return { path: isBelow ? full.slice(like.base.length) || '/' : full, leavesBase: !isBelow };
  }

  #trace(endpoint: DocumentedEndpoint, template: string, special: string): OldAddress | string | undefined {
    const { changes } = this.snapshot;
    const names = parameterNames(template);
    const path = special.replace(/\{([^}]*)\}/g, (_, name) => `~${names.indexOf(name)}~`);
    const target = parseTarget(path);
    if (!target) return 'its path is not valid.';
    const applies = ({ rank }: CompiledChange): boolean => rank > this.version.index;
    const newest = { method: endpoint.method, target };
    const back = changes.moves.followBack(newest, applies).at(-1);
    for (const { method, target: old } of back ? [back, newest] : [newest]) {
      const translation = this.translator.translate(method, old.path);
      if ('refusal' in translation)
        return translation.refusal.startsWith('no route') ? translation.refusal : undefined;
      // The address may be that of another endpoint in this version.
      if (
        translation.method !== endpoint.method ||
        translation.path.replace(/\/$/, '').toLowerCase() !== path.replace(/\/$/, '').toLowerCase()
      )
        continue;
      const oldPath = old.path.replace(PLACEHOLDER, (_, at) => `{${names[Number(at)]}}`);
      return { method, ...this.documented(oldPath, endpoint), translation };
    }
    return undefined;
  }
}
