import type { Place } from '../../config/place.js';
import type { FlagSettings, ServeConfig } from '../../config/schema/flags.js';
import type { RolloutConfig } from '../../config/schema/rollout.js';
import type { JsonValue } from '../../config/schema/values.js';
import { VerbatimNumber } from '../../config/verbatim-number.js';
import type { Vocabulary } from './config-conditions.js';
import { FULL_WEIGHT, type Rollout, type VariationOrRollout, type WeightedVariation } from './model.js';
import { sharesAt } from './rollout-plan.js';

const WEIGHT_PER_PERCENT = FULL_WEIGHT / 100;

export function variationNames({ variations = [false, true] }: FlagSettings): string[] {
  return Array.isArray(variations) ? variations.map(String) : Object.keys(variations);
}

export function variationValues(settings: FlagSettings, place: Place): unknown[] {
  const { variations = [false, true] } = settings;
  const names = variationNames(settings);
  if (names.length === 0)
    place.error('there are no variations', 'List some, or remove the key for false and true.');
  if (Array.isArray(variations)) {
    names.forEach((name, index) => {
      if (names.indexOf(name) < index)
        place.at(index).error(`${JSON.stringify(name)} is listed twice`, 'Remove one.');
    });
    return variations;
  }
  // JavaScript objects put integer keys first, so the order in which the variations were written is lost.
  const isReordered = names.length > 1 && /^(?:0|[1-9]\d*)$/.test(names[0] ?? '');
  if (isReordered && (settings.off === undefined || settings.default === undefined)) {
    place.error(
      'with a whole number as a name, it is unclear which variation is the first',
      `Set both \`off\` and \`default\`, or use names like v${names[0]}.`,
    );
  }
  return Object.entries(variations).map(([name, value]) => plainJson(value, place.at(name)));
}

function plainJson(value: JsonValue, place: Place): unknown {
  if (value instanceof VerbatimNumber) {
    if (Math.abs(value.value) > Number.MAX_SAFE_INTEGER) {
      place.warn(
        'imprecise-number',
        `${value.text} is too large to be served exactly`,
        'Quote it to serve it as a string.',
      );
    }
    return value.value;
  }
  if (Array.isArray(value)) return value.map((item, index) => plainJson(item, place.at(index)));
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, plainJson(item, place.at(key))]),
  );
}

/** The index of a variation. An unknown name is reported, and the safe variation stands in. */
export function variationIndex(name: string, names: readonly string[], place: Place): number {
  if (!names.includes(name)) place.unknown('variation', name, names);
  return Math.max(0, names.indexOf(name));
}

export function buildServe(
  serve: ServeConfig,
  names: readonly string[],
  { attributes, contextKind }: Vocabulary,
  place: Place,
): VariationOrRollout {
  if (typeof serve === 'string') return { variation: variationIndex(serve, names, place) };
  const { by } = 'rollout' in serve ? serve.rollout : serve;
  const byPlace = 'rollout' in serve ? place.at('rollout', 'by') : place.at('by');
  if (by !== undefined) {
    const type = attributes.get(by);
    if (!type) byPlace.unknown('attribute', by, attributes.keys());
    if (type === 'boolean' || type === 'list') {
      byPlace.error(`a split cannot go by ${by}, which is a ${type}`, 'Name an attribute that holds an id.');
    }
  }
  const shares =
    'rollout' in serve
      ? buildPlan(serve.rollout, names, place.at('rollout'))
      : { variations: buildShares(serve.split, names, place.at('split')) };
  return { rollout: { kind: 'rollout', contextKind, ...(by !== undefined && { bucketBy: by }), ...shares } };
}

/** Builds a stepped rollout at 0%. The rollout's stored state raises the share later. */
function buildPlan(
  { id, from, to, steps, every, guard }: RolloutConfig,
  names: readonly string[],
  place: Place,
): Pick<Rollout, 'variations' | 'plan'> {
  if (from === to) place.at('to').error('from and to are the same', 'Name the variation to roll out.');
  const sides = {
    from: variationIndex(from, names, place.at('from')),
    to: variationIndex(to, names, place.at('to')),
  };
  const plan = { ...(id !== undefined && { id }), ...sides, steps, everyMs: every, ...(guard && { guard }) };
  return { variations: sharesAt(plan, 0), plan };
}

/**
 * Shares go in the order of the flag's variations, however they were written. So a share that grows keeps
 * its callers, and a caller without the `by` attribute, whose bucket is 0, gets the safest one.
 */
function buildShares(
  split: Record<string, number>,
  names: readonly string[],
  place: Place,
): WeightedVariation[] {
  const shares = Object.entries(split).map(([name, percent]) => {
    const weight = Math.round(percent * WEIGHT_PER_PERCENT);
    if (Math.abs(weight - percent * WEIGHT_PER_PERCENT) > 1e-6) {
      place.at(name).error(`${percent} is finer than a split can be`, 'Use at most three decimals.');
    }
    return { variation: variationIndex(name, names, place.at(name)), weight };
  });
  const total = shares.reduce((sum, { weight }) => sum + weight, 0);
  if (total !== FULL_WEIGHT) {
    const gap = Math.abs(FULL_WEIGHT - total) / WEIGHT_PER_PERCENT;
    place.error(
      `this split sums to ${total / WEIGHT_PER_PERCENT}, not 100`,
      total < FULL_WEIGHT ? `Give the other ${gap} to a variation.` : `Lower the shares by ${gap}.`,
    );
  }
  return shares.sort((a, b) => a.variation - b.variation);
}
