import type { Place } from '../../../config/place.js';
import type { ChangeConfig } from '../../../config/schema/changes.js';
import type { Config } from '../../../config/schema/config.js';
import { covers, overlaps, type Pattern } from '../../../http/pattern.js';
import { PatternTable } from '../../../http/pattern-table.js';
import { impliedExceptions } from '../../shape/resource.js';
import type { Route } from '../routes.js';
import type { Compiled } from './compiled.js';
import { sampleSegments, type WrittenPattern } from './patterns.js';

/** A change's `route`, or an entry of a resource's `at`. */
interface Target extends WrittenPattern {
  /** Targets with the same value here get the same edits. */
  readonly edits: unknown;
  readonly isChanged: boolean;
  /** Each `except` that applies, one for each change. An endpoint is left out only if all of them cover it. */
  readonly exceptions: readonly (readonly Pattern[])[];
}

/** Warns of changes that reach an endpoint which they do not mean, or miss one which they do. */
export function lintEndpoints({ config, routes, api }: Compiled, root: Place): void {
  const targets = targetsOf(config, root).map((target) => ({
    ...target,
    exceptions: target.exceptions.map((except) => [...except, ...impliedExceptions([target.pattern], api)]),
  }));
  warnOfAmbiguous(targets, routes.all);
  // A moved request may be routed by another address than the one that a change names.
  if (config.changes.some(({ ops }) => ops.some(({ moved }) => moved))) return;
  for (const target of targets) if (target.isChanged) warnIfUnreached(target, routes.all);
}

function targetsOf({ resources, changes }: Config, root: Place): Target[] {
  const changesOf = new Map<string | undefined, ChangeConfig[]>();
  for (const change of changes) {
    const others = changesOf.get(change.resource);
    if (others) others.push(change);
    else changesOf.set(change.resource, [change]);
  }
  const ofResources = Object.entries(resources).flatMap(([name, { at = [] }]) =>
    at.map(({ route, request, response, except = [] }, index) => ({
      pattern: route,
      place: root.at('resources', name, 'at', index, 'route'),
      edits: JSON.stringify([name, request, response]),
      isChanged: changesOf.has(name),
      exceptions: (changesOf.get(name) ?? []).map((change) => [...except, ...(change.except ?? [])]),
    })),
  );
  const ofChanges = changes.flatMap(({ route, except = [] }, index) =>
    route
      ? {
          pattern: route,
          place: root.at('changes', index, 'route'),
          edits: index,
          isChanged: true,
          exceptions: [except],
        }
      : [],
  );
  return [...ofResources, ...ofChanges];
}

/** Finds `/w/:id` where the config also names `/w/stats`: a word in the place of the last parameter. */
function warnOfAmbiguous(targets: readonly Target[], routes: readonly Route[]): void {
  const named = [...targets, ...routes.filter(({ versioned }) => versioned)].map(({ pattern }) => pattern);
  const parameterised = new PatternTable<Target>();
  for (const target of targets) {
    const { pattern, isChanged } = target;
    if (isChanged && !pattern.open && pattern.parts.at(-1)?.literal === undefined)
      parameterised.add({ ...pattern, method: undefined }, target);
  }
  const suspects = new Map<Target, Pattern>();
  for (const pattern of named) {
    // A segment with a digit is more likely one record's id than another endpoint.
    if (!/^\D+$/.test(pattern.parts.at(-1)?.literal ?? '')) continue;
    for (const { value: target } of parameterised.match('', sampleSegments(pattern))) {
      if (!suspects.has(target) && overlaps(target.pattern, pattern) && !isSettled(target, pattern, targets))
        suspects.set(target, pattern);
    }
  }
  for (const [{ pattern, place }, other] of suspects) {
    const path = other.text.replace(/\/\*$/, '');
    place.warn(
      'ambiguous-pattern',
      `${pattern.text} also matches ${path}, which the config names as an endpoint of its own`,
      `If that one did not change, add "except: [${path}]" here.`,
    );
  }
}

/** Whether the config says what happens at `other`: it leaves it out, or gives it the same edits. */
function isSettled({ edits, exceptions }: Target, other: Pattern, targets: readonly Target[]): boolean {
  const exact = { ...other, open: false };
  if (exceptions.every((except) => except.some((each) => overlaps(each, exact)))) return true;
  return targets.some(
    (each) => each.edits === edits && covers({ ...exact, method: undefined }, each.pattern),
  );
}

function warnIfUnreached({ pattern, place }: Target, routes: readonly Route[]): void {
  const first = routes.find((route) =>
    route.versioned
      ? overlaps(route.pattern, pattern)
      : route.host === undefined && covers(route.pattern, pattern),
  );
  if (first?.versioned) return;
  const [cause, fix] = first
    ? [
        `its route, ${first.pattern.text}, has "versioned: false"`,
        'Put a versioned route for it above that one.',
      ]
    : ['no versioned route matches it', 'Correct the pattern, or add a route for it.'];
  place.warn('unreached-endpoint', `no change applies to ${pattern.text}, because ${cause}`, fix);
}
