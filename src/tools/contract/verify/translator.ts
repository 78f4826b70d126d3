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
import { isPartial, patchKindOf } from '../../../core/shape/patch/table.js';
import { sameSegment } from '../../../core/shape/path.js';
import type { Version } from '../../../core/versions/version.js';
import type { Versions } from '../../../core/versions/versions.js';
import { allowsMethod, matchesPath, type Pattern } from '../../../http/pattern.js';
import { foldSegment, parseTarget } from '../../../http/target.js';
import { EffectRunner } from '../effects/message.js';
import type { Problem } from './finding.js';
import { acceptAfter, credentialAfter, mediaTypeAfter, statusBack } from './heads.js';
import { formatFor, type Leg, PlannedReshaping } from './reshaping.js';
import { passThrough, type Reshaping, type Side, type Translation, type Translator } from './translation.js';
import { VersionCheck } from './versioning.js';

/** A config's gateway, between the callers of one version and a service that speaks the newest. */
export class ConfigTranslator implements Translator {
  readonly #versions: Versions;
  readonly #patterns: readonly Pattern[];
  readonly #versionCheck: VersionCheck;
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
    this.#versionCheck = new VersionCheck(this.#versions, paths, caller);
  }

  readonly oldPath = (endpoint: DocumentedEndpoint): string => this.paths.pathOf(endpoint);
  readonly newPath = this.oldPath;

  isOwnParameter(parameter: Parameter): boolean {
    return this.#versionCheck.carriesVersion(parameter);
  }

  isOutdated(endpoint: DocumentedEndpoint): boolean {
    return this.#versionCheck.isOutdated(endpoint);
  }

  versionProblems(older: Side, newer: Side, translation: Translation): Problem[] {
    return this.#versionCheck.problemsOf(older, newer, translation);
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

  /** The routes that may take a request. A document does not say which host its callers use. */
  #routesAt({ method, target }: Address): Route[] {
    const matching = this.snapshot.routes.all.filter(
      ({ pattern }) => allowsMethod(pattern, method) && matchesPath(pattern, target.segments),
    );
    const last = matching.findIndex(({ host }) => host === undefined);
    return last < 0 ? matching : matching.slice(0, last + 1);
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
    const { changes, config } = this.snapshot;
    const { newest } = this.#versions.catalogue;
    // Some documents tell endpoints apart by a query or a fragment, like `/things#batch`.
    const [, bare = '', suffix = ''] = /^([^?#]*)(.*)$/s.exec(path) ?? [];
    const target = parseTarget(bare.replace(/[^!-~]+/g, encodeURIComponent));
    if (!target) return { refusal: 'its path is not valid.' };
    const sent = { method, target };
    const sentRoutes = this.#routesAt(sent);
    const [firstRoute] = sentRoutes;
    const doubtAboutHosts = sentRoutes.some(({ versioned }) => versioned !== firstRoute?.versioned)
      ? 'its route has `versioned: false` for some hosts only'
      : undefined;
    if (firstRoute?.versioned === false) return { ...passThrough(method, path), doubt: doubtAboutHosts };

    const applies = ({ rank, change: { flag } }: CompiledChange): boolean =>
      flag === undefined ? rank > this.caller.index : !this.flagsOn.includes(flag);
    const moves = changes.moves.follow(sent, applies);
    const arrival = moves.at(-1) ?? sent;
    const newRoutes = this.#routesAt(arrival);
    const routes = newRoutes.length > 0 ? newRoutes : sentRoutes;
    if (routes.length === 0) return { refusal: 'no route matches it.' };
    const endpoint = changes.endpoint(arrival.method, arrival.target.segments, moves);
    const flagsOff = endpoint.flags.filter((flag) => !this.flagsOn.includes(flag));
    const refusal = endpoint.refusalFor(this.caller.index, flagsOff);
    if (refusal) return { refusal: refusal.message.replace('This endpoint', 'it') };

    const unchanged = {
      ...passThrough(arrival.method, arrival === sent ? path : arrival.target.path + suffix),
      isRetired: endpoint.refusalFor(newest.index, []) !== undefined,
      isVersioned: true,
      doubt: doubtAboutHosts ?? routes.map((route) => this.#doubtAbout(route)).find(Boolean),
    };
    const planFor = (isPatch: boolean): Plan | undefined =>
      changes
        .endpoint(arrival.method, arrival.target.segments, moves, isPatch)
        .plan(this.caller.index, newest.index, flagsOff);
    const plan = planFor(isPartial(method, undefined));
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
      acceptFor: (type) => acceptAfter(plan, type),
      request(type) {
        const isMergePatch = patchKindOf(method, type) === 'mergePatch';
        const leg = {
          call,
          format: formatFor(type, 'request'),
          suppliesBody: requestBodyRule(plan, method, arrival.method),
          isMergePatch,
        };
        // A merge patch gets no defaults, whatever its method.
        return new PlannedReshaping({ ...engine, plan: planFor(isPartial(method, type)) ?? plan }, leg);
      },
      requestHead: () => new PlannedReshaping(engine, { call, format: undefined, suppliesBody: 'never' }),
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
