import { compareOf, obstacleTo } from '../../core/decision/compared-requests.js';
import type { Decision } from '../../core/decision/decision.js';
import { traceFlag } from '../../core/rules/trace.js';
import type { Version } from '../../core/versions/version.js';
import type { ExplainedVersion, Explanation } from './explanation.js';

/** Describes a decision. It must have been made with `keepsOrigins`. */
export function explainDecision(decision: Decision): Omit<Explanation, 'request' | 'changes'> {
  const { snapshot, requestMetadata, route, upstream } = decision;
  const version = explainVersion(decision);
  return {
    attributes: snapshot.metadata.attributes.map(({ name }) => ({
      name,
      value: requestMetadata.context[name],
      invalid: [],
      ...requestMetadata.origins?.get(name),
    })),
    consumer: { key: requestMetadata.shownKey, attribute: requestMetadata.keyAttribute },
    version,
    route: route && { id: route.id, match: route.pattern.text },
    ...(snapshot.overridden.segments.size > 0 && { overriddenSegments: [...snapshot.overridden.segments] }),
    flags: explainFlags(decision, version?.asked),
    upstream: upstream && { name: upstream.name, speaks: upstream.speaks?.label, flag: route?.upstreamFlag },
    compare: explainCompare(decision),
    forwardedFlags: decision.forwardedFlags || undefined,
    cache: { vary: decision.vary.names, private: decision.isPrivate },
  };
}

function explainCompare(decision: Decision): Explanation['compare'] {
  const compare = decision.refusal ? undefined : compareOf(decision);
  return (
    compare && {
      with: compare.with.name,
      speaks: compare.with.speaks?.label,
      percent: Number((compare.sample * 100).toPrecision(6)),
      skipped: obstacleTo(compare, decision),
    }
  );
}

function explainVersion({
  snapshot: { versions },
  route,
  requestMetadata,
  version,
}: Decision): ExplainedVersion | undefined {
  if (!versions || !route?.versioned) return undefined;
  const { source, invalid = [] } = requestMetadata.origins?.get('apiVersion') ?? {};
  const wasSent = versions.sources.some(({ label }) => label === source);
  return {
    asked: wasSent ? requestMetadata.context.apiVersion : undefined,
    served: version?.label,
    source,
    invalid,
    lifecycle: version && lifecycleOf(version, Date.now()),
  };
}

function lifecycleOf(version: Version, now: number): ExplainedVersion['lifecycle'] {
  const { deprecated, sunset, link } = version.config;
  const dates = { deprecated: timeOf(deprecated), sunset: timeOf(sunset), link };
  if (version.isPastSunset(now)) return { state: 'retired', ...dates };
  if (version.brownoutEnd(now) !== undefined) return { state: 'brownout', ...dates };
  return { state: version.isDeprecated(now) ? 'deprecated' : 'supported', ...dates };
}

function timeOf(milliseconds: number | undefined): string | undefined {
  return milliseconds === undefined ? undefined : new Date(milliseconds).toISOString();
}

function explainFlags(
  { snapshot, requestMetadata, outcomes }: Decision,
  asked: string | undefined,
): Explanation['flags'] {
  const { rules, versions } = snapshot;
  const used = outcomes.flatMap(({ flag }) => flag ?? []);
  const keys = new Set([...used, ...Object.keys(rules.data.flags).filter((key) => rules.has(key))]);
  return [...keys].map((key) => {
    // The flag that names the default version was evaluated before the version was known, so trace it that
    // way.
    const context =
      key === versions?.defaultFlag && used.includes(key)
        ? { ...requestMetadata.context, apiVersion: asked }
        : requestMetadata.context;
    return {
      ...traceFlag(rules, key, snapshot.metadata.evaluationContext(context)),
      used: used.includes(key),
      ...(snapshot.overridden.flags.has(key) && { overridden: true as const }),
    };
  });
}
