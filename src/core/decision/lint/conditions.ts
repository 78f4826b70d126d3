import type { Place } from '../../../config/place.js';
import { isMapping } from '../../../config/plain-data.js';
import type { Config } from '../../../config/schema/config.js';
import type { WhenConfig } from '../../../config/schema/flags.js';
import { parseSubnet } from '../../../http/client-address.js';
import { attributeTypes } from '../compile-rules.js';
import type { Compiled } from './compiled.js';
import { writtenSettings } from './flag-settings.js';
import { type Operand, operandMistake } from './operands.js';

/** Warns of conditions and targets that no request can meet. */
export function lintConditions({ config }: Compiled, root: Place): void {
  const types = attributeTypes(config);
  // A config of flags alone is for OpenFeature, whose callers give the key and every attribute themselves.
  const readsRequests =
    config.versions !== undefined ||
    [config.upstreams, config.routes, config.metadata].some((section) => Object.keys(section).length > 0);
  let needsKey = readsRequests && config.context.key.length === 0;
  for (const operand of operandsOf(config, root)) {
    const { attribute, comparison, text, place } = operand;
    const [message, fix] =
      attribute === 'apiVersion' && readsRequests && !config.versions
        ? [
            'no request has an apiVersion, because the config has no versions',
            'List them under versions.supported.',
          ]
        : (operandMistake(operand, types.get(attribute)) ?? []);
    if (message && fix) place.warn('unmatchable-condition', message, fix);
    if (!needsKey || attribute !== 'key' || !/^(eq|in)$/.test(comparison) || parseSubnet(text)) continue;
    // One setting mends every list, so one warning is enough.
    needsKey = false;
    place.warn(
      'no-consumer-key',
      "without context.key a caller's key is its IP address, so no consumer is found by name",
      'Name the attribute that identifies a consumer, like "context: { key: [tenant] }".',
    );
  }
}

function* operandsOf({ flags, segments }: Config, root: Place): Generator<Operand> {
  for (const [key, flag] of Object.entries(flags)) {
    for (const [{ targets = {}, rules = [] }, place] of writtenSettings(flag, root.at('flags', key))) {
      for (const [name, keys] of Object.entries(targets))
        yield* operandsIn(keys, 'key', 'in', place.at('targets', name));
      yield* ruleOperands(rules, place);
    }
  }
  for (const [key, { include = [], exclude = [], rules = [] }] of Object.entries(segments)) {
    const place = root.at('segments', key);
    yield* operandsIn(include, 'key', 'in', place.at('include'));
    yield* operandsIn(exclude, 'key', 'in', place.at('exclude'));
    yield* ruleOperands(rules, place);
  }
}

function* ruleOperands(rules: readonly { when?: WhenConfig }[], place: Place): Generator<Operand> {
  for (const [index, { when = {} }] of rules.entries()) {
    for (const [attribute, condition] of Object.entries(when))
      yield* operandsIn(condition, attribute, 'in', place.at('rules', index, 'when', attribute));
  }
}

function* operandsIn(
  value: unknown,
  attribute: string,
  comparison: string,
  place: Place,
): Generator<Operand> {
  if (Array.isArray(value)) {
    for (const [index, item] of value.entries())
      yield { attribute, comparison, text: String(item), place: place.at(index) };
  } else if (isMapping(value)) {
    for (const [name, inner] of Object.entries(value))
      yield* operandsIn(inner, attribute, name === 'not' ? 'in' : name, place.at(name));
  } else {
    yield { attribute, comparison, text: String(value), place };
  }
}
