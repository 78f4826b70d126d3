import { isObject, type Json, type JsonObject } from '../../../core/openapi/json.js';
import { type Choose, SMALLEST, sampleVariant, scalarSamples } from '../../../core/openapi/sample.js';
import { childrenOf, type Schema, type Variant } from '../../../core/openapi/schema.js';
import type { Hop, Traced } from '../comparison/trace.js';

/*
 * A mismatch is found in the schema that the changes make, but an example must be a message from before them.
 * Each variant knows its origin, so the same values are looked up in the sender's own schema.
 */

const MAX_ROUTES = 3;
const MAX_VALUES = 64;
const RANDOM_ROUNDS = 24;

/** How many objects that the changes unwrapped a route may pass through. */
const MAX_DETOURS = 3;
const MAX_SEARCHED = 20_000;

interface Route {
  readonly hops: readonly Hop[];
  readonly end: Variant;
  readonly detours: number;
}

/** Messages that may show the mismatch, the smallest first. Not all need be valid. */
export function* probesFor({ mismatch, hops }: Traced, sender: Schema): Generator<Json> {
  const reached = [...hops.map(({ sent }) => sent), mismatch.variant];
  const trail = reached.map((each) => each.origin ?? each);
  const keys = hops.map(({ key }) => key);
  const routes = routesAlong(sender, trail, keys);
  const random = seededChoices();
  for (let round = 0; round <= RANDOM_ROUNDS; round++) {
    const choose = round < 2 ? SMALLEST : random;
    const hinted = (variant: Variant): Variant =>
      round % 2 === 0 ? variant : withHints(variant, reached[trail.lastIndexOf(variant)]);
    for (const route of routes) {
      const witnesses = route.end === trail.at(-1) ? (mismatch.witnesses ?? []) : [];
      const values = [...witnesses, hinted(route.end)].flatMap((each) => valuesOf(each, choose));
      for (const value of round < 2 ? values : values.slice(round % values.length).slice(0, 1)) {
        const whole = mismatch.kind === 'forbidden-field' ? withField(value, route.end, mismatch.key) : value;
        const message = embed(
          whole,
          route.hops.map((hop) => ({ ...hop, sent: hinted(hop.sent) })),
          choose,
        );
        if (message !== undefined) yield message;
      }
    }
  }
}

/** An object of the sender's, with the fields and values that one case of it needs, such as those of a `when`. */
function withHints(variant: Variant, reached: Variant | undefined): Variant {
  if (!variant.properties || !reached?.properties) return variant;
  const properties = new Map(variant.properties);
  for (const [key, { schema, isRequired }] of reached.properties) {
    const own = properties.get(key)?.schema;
    if (!own || !isRequired) continue;
    const isNarrowed = schema.variants.every(
      ({ values, origin }) => values && origin && own.variants.includes(origin),
    );
    properties.set(key, { schema: isNarrowed ? schema : own, isRequired });
  }
  return { ...variant, properties };
}

function valuesOf(variant: Variant, choose: Choose): Json[] {
  if (variant.type !== 'array' && variant.type !== 'object')
    return scalarSamples(variant).slice(0, MAX_VALUES);
  const value = sampleVariant(variant, choose);
  return value === undefined ? [] : [value];
}

function withField(value: Json, variant: Variant, key: string | undefined): Json {
  const [field] = variant.properties?.get(key ?? '')?.schema.variants ?? [];
  const member = field && sampleVariant(field);
  return isObject(value) && member !== undefined ? withFirst(value, key as string, member) : value;
}

/** Puts `value` at the end of `hops`, in lists and objects that have all else that they need. */
function embed(value: Json, hops: readonly Hop[], choose: Choose): Json | undefined {
  let inner = value;
  for (const { sent, key } of hops.toReversed()) {
    const outer = sampleVariant(sent, choose);
    if (outer === undefined) return undefined;
    inner = Array.isArray(outer)
      ? [inner, ...outer.slice(1)]
      : withFirst(outer as JsonObject, key ?? 'key1', inner);
  }
  return inner;
}

/** The field that matters comes first, where a reader of a long example sees it. */
function withFirst(object: JsonObject, key: string, value: Json): JsonObject {
  return Object.fromEntries([[key, value], ...Object.entries(object).filter(([other]) => other !== key)]);
}

/** The ways through `root` to the last variant of `trail` that it has. Those most like `keys` come first. */
function routesAlong(
  root: Schema,
  trail: readonly Variant[],
  keys: readonly (string | undefined)[],
): Route[] {
  let found: Route[] = [];
  for (const allowed of [0, MAX_DETOURS]) {
    found = search(root, trail, keys, allowed);
    if (found.some(({ end }) => end === trail.at(-1))) break;
  }
  const deepest = trail.findLast((variant) => found.some(({ end }) => end === variant));
  const misses = ({ hops }: Route): number =>
    hops.filter(({ key }) => !keys.includes(key)).length +
    Number(hops.at(-1)?.key !== keys.at(-1)) / 2 +
    Math.abs(hops.length - keys.length);
  return found
    .filter(({ end }) => end === deepest)
    .sort((a, b) => misses(a) - misses(b))
    .slice(0, MAX_ROUTES);
}

function search(
  root: Schema,
  trail: readonly Variant[],
  keys: readonly Hop['key'][],
  allowedDetours: number,
): Route[] {
  const queue: Route[] = root.variants.map((end) => ({ hops: [], end, detours: 0 }));
  for (const { hops, end, detours } of queue) {
    if (queue.length > MAX_SEARCHED || hops.length >= trail.length + allowedDetours) break;
    // In a map, the mismatch may be at one particular key.
    const named = keys.flatMap((key) =>
      key !== undefined && end.additional && !end.properties?.has(key)
        ? [[key, end.additional] as const]
        : [],
    );
    for (const [key, { variants }] of [...named, ...childrenOf(end)]) {
      for (const next of variants) {
        const isOnTrail = trail.includes(next);
        if (!isOnTrail && (detours === allowedDetours || !(next.properties || next.items))) continue;
        queue.push({ hops: [...hops, { sent: end, key }], end: next, detours: detours + Number(!isOnTrail) });
      }
    }
  }
  return queue.filter(({ end }) => trail.includes(end));
}

/** The same choices on every run, so that a report changes only when its input does. */
function seededChoices(): Choose {
  let state = 1;
  return (count) => {
    state = (state * 48_271) % 2_147_483_647;
    return (state >> 8) % count;
  };
}
