import type { OperationConfig } from '../../../config/schema/operations.js';
import { takesNoBody } from '../../../core/decision/body-presence.js';
import type { Route } from '../../../core/decision/routes.js';
import type { Snapshot } from '../../../core/decision/snapshot.js';
import { cached, identityOf } from '../../../core/openapi/cached.js';
import { type ConfigPaths, patternsOf } from '../../../core/openapi/config-paths.js';
import type { DocumentedEndpoint, Parameter } from '../../../core/openapi/endpoints.js';
import { segmentsOf } from '../../../core/openapi/paths.js';
import type { CompiledChange } from '../../../core/shape/change.js';
import type { Plan } from '../../../core/shape/change-set.js';
import type { Address } from '../../../core/shape/head/moves.js';
import type { HookCall } from '../../../core/shape/hooks/hook.js';
import { Key } from '../../../core/shape/json/key.js';
import { pathsIn } from '../../../core/shape/operations/paths.js';
import { sameSegment } from '../../../core/shape/path.js';
import type { Version } from '../../../core/versions/version.js';
import type { Versions } from '../../../core/versions/versions.js';
import { allowsMethod, matchesPath, type Pattern } from '../../../http/pattern.js';
import { foldSegment, parseTarget } from '../../../http/target.js';
import { EffectRunner } from '../effects/message.js';
import { credentialAfter, mediaTypeAfter, statusBack } from './heads.js';
import { formatFor, type Leg, PlannedReshaping } from './reshaping.js';
import { passThrough, type Reshaping, type Translation, type Translator } from './translation.js';

/** A config's gateway, between the callers of one version and a service that speaks the newest. */
export class ConfigTranslator implements Translator {
  readonly #versions: Versions;
  readonly #patterns: readonly Pattern[];
  readonly #runner = new EffectRunner();

  constructor(
    private readonly snapshot: Snapshot,
    private readonly paths: ConfigPaths,
    private readonly caller: Version,
    /** The flags that are on for these callers, who therefore get the new shape of what those gate. */
    private readonly flagsOn: readonly string[],
  ) {
    this.#versions = snapshot.versions as Versions;
    this.#patterns = patternsOf(snapshot.config);
  }

  readonly oldPath = (endpoint: DocumentedEndpoint): string => this.paths.pathOf(endpoint);
  readonly newPath = this.oldPath;

  isOwnParameter({ in: place, name }: Parameter): boolean {
    const { headers, parameters } = this.#versions.fields;
    return (place === 'header' && headers.includes(name)) || (place === 'query' && parameters.includes(name));
  }

  mediaTypeFor(type: string): string {
    const { fields, catalogue } = this.#versions;
    const headers = { 'content-type': type };
    fields.setInRequest(headers, catalogue.newest.label);
    return headers['content-type'].toLowerCase();
  }

  specialPaths(method: string, template: string): string[] {
    const segments = segmentsOf(template);
    const paths = this.#patterns.flatMap((pattern) => {
      const { parts, open } = pattern;
      if (
        !allowsMethod(pattern, method) ||
        (open ? parts.length > segments.length : parts.length !== segments.length)
      )
        return [];
      const filled = segments.map((segment, at) => {
        const part = parts[at];
        if (part?.literal === undefined || part.literal === foldSegment(segment)) return segment;
        return /^\{[^}]*\}$/.test(segment) ? part.text : undefined;
      });
      return filled.includes(undefined) || filled.join() === segments.join() ? [] : `/${filled.join('/')}`;
    });
    return [...new Set(paths)];
  }

  changeNaming(key: string): string | undefined {
    const { catalogue } = this.#versions;
    const isNewer = (since: string | undefined): boolean =>
      since === undefined || (catalogue.find(since)?.index ?? 0) > this.caller.index;
    const names = (operation: OperationConfig): boolean =>
      pathsIn(operation).some((path) => sameSegment(path.at(-1), new Key(key)));
    return this.snapshot.config.changes.find(({ since, ops }) => isNewer(since) && ops.some(names))
      ?.description;
  }

  /** The chain is verified up to the newest version, and an upstream may speak one on the way there. */
  #doubtAbout({ upstream, upstreamFlag }: Route): string | undefined {
    const { newest } = this.#versions.catalogue;
    const possible = upstreamFlag === undefined ? [upstream] : [...this.snapshot.upstreams.values()];
    const behind = possible.find((each) => ![undefined, newest, this.caller].includes(each?.speaks));
    return (
      behind &&
      `the upstream ${behind.name} speaks ${behind.speaks?.label}, and only the way to ${newest.label} is verified`
    );
  }

  translate(method: string, path: string): Translation | { refusal: string } {
    const { changes, routes, config } = this.snapshot;
    const { newest } = this.#versions.catalogue;
    // Some documents tell endpoints apart by a query or a fragment, like `/things#batch`.
    const [, bare = '', suffix = ''] = /^([^?#]*)(.*)$/s.exec(path) ?? [];
    const target = parseTarget(bare.replace(/[^!-~]+/g, encodeURIComponent));
    if (!target) return { refusal: 'its path is not valid.' };
    // A route that only serves one host still counts: a document does not say which host its callers use.
    const routeAt = (address: Address): Route | undefined =>
      routes.all.find(
        ({ pattern }) =>
          allowsMethod(pattern, address.method) && matchesPath(pattern, address.target.segments),
      );
    const sent = { method, target };
    const firstRoute = routeAt(sent);
    if (firstRoute?.versioned === false) return passThrough(method, path);

    const applies = ({ rank, change: { flag } }: CompiledChange): boolean =>
      flag === undefined ? rank > this.caller.index : !this.flagsOn.includes(flag);
    const arrival = changes.moves.follow(sent, applies).at(-1) ?? sent;
    if (!firstRoute && !routeAt(arrival)) return { refusal: 'no route matches it.' };
    const endpoint = changes.endpoint(arrival.method, arrival.target.segments);
    const flagsOff = endpoint.flags.filter((flag) => !this.flagsOn.includes(flag));
    const refusal = endpoint.refusalFor(this.caller.index, flagsOff);
    if (refusal) return { refusal: refusal.message.replace('This endpoint', 'it') };

    const unchanged = {
      ...passThrough(arrival.method, arrival === sent ? path : arrival.target.path + suffix),
      isRetired: endpoint.refusalFor(newest.index, []) !== undefined,
      doubt: this.#doubtAbout(routeAt(arrival) ?? (firstRoute as Route)),
    };
    const plan = endpoint.plan(this.caller.index, newest.index, flagsOff);
    if (!plan) return unchanged;
    const engine = { plan, limits: config.limits, runner: this.#runner };
    const call: HookCall = { version: this.caller.label, method, path, status: undefined, context: {} };
    const responses = new Map<string, Reshaping>();
    return {
      ...unchanged,
      plan,
      mediaTypeOf: (direction, type) => mediaTypeAfter(plan, direction, type),
      credentialFor: (credential) => credentialAfter(plan, credential),
      statusFor: (status) => statusBack(plan, status),
      request: (type) =>
        new PlannedReshaping(engine, {
          call,
          format: formatFor(type, 'request'),
          suppliesBody: requestBodyRule(plan, method, arrival.method),
        }),
      response(status, type) {
        const format = formatFor(type, 'response');
        const suppliesBody = status === 204 && statusBack(plan, status) !== 204 ? 'unless-empty' : 'never';
        const treatment = `${identityOf([plan.response(status) ?? plan, format ?? plan])} ${suppliesBody}`;
        return cached(
          responses,
          treatment,
          () => new PlannedReshaping(engine, { call: { ...call, status }, format, suppliesBody }),
        );
      },
    };
  }
}

/** See core/decision/body-presence.ts. */
function requestBodyRule({ request }: Plan, sentMethod: string, method: string): Leg['suppliesBody'] {
  const transfers = request?.transfers ?? [];
  if (method === 'GET' || method === 'HEAD') return 'never';
  if (takesNoBody(sentMethod) && !takesNoBody(method))
    return transfers.length > 0 ? 'always' : 'unless-empty';
  return transfers.some(({ isInBodyNow }) => isInBodyNow) ? 'unless-empty' : 'never';
}
