import { type ConfigPath, likelyMeant, Place, suggest } from '../../../config/place.js';
import type { Config } from '../../../config/schema/config.js';
import { variationNames, variationValues } from '../../rules/config-variations.js';
import type { RuleSet } from '../../rules/rule-set.js';
import { type AiConfig, aiConfigOf, compileAiConfig, isRecord } from './ai-config.js';

const FIELDS = ['_ldMeta', 'model', 'provider', 'messages', 'instructions', 'tools', 'judgeConfiguration'];
const MODEL_FIELDS = ['name', 'parameters', 'custom'];
const TO_DISABLE = 'To refuse requests, write "_ldMeta: { enabled: false }".';
const BUILT_IN_ATTRIBUTES = ['kind', 'key', 'apiVersion', 'method', 'path'];

/**
 * Checks the flags of model routes. A fault in the config's own flag is an error, in any environment. One in a
 * source's flag is a warning, as the source may mend it. Only an app can supply undeclared attributes.
 */
export function checkModelFlags(config: Config, rules: RuleSet, root: Place, isStandalone: boolean): void {
  const checked = new Set<string>();
  for (const [index, { model }] of config.routes.entries()) {
    if (!model || checked.has(model.flag)) continue;
    checked.add(model.flag);
    const flag = Object.hasOwn(config.flags, model.flag) ? config.flags[model.flag] : undefined;
    const reference = root.at('routes', index, 'model', 'flag');
    if (!flag) warnOfSourceFlag(model.flag, rules, config, reference, isStandalone);
    else if (
      flag.variations === undefined &&
      rules.variations(model.flag).some(({ value }) => !isRecord(value))
    )
      reference.error(
        `the flag ${model.flag} is only true or false`,
        'Give it variations like "small: { model: { name: small-1 } }".',
      );
    const place = root.at('flags', model.flag);
    const environments = Object.entries(flag?.environments ?? {});
    for (const [settings, at] of [
      [flag, place] as const,
      ...environments.map(([name, each]) => [each, place.at('environments', name)] as const),
    ]) {
      if (settings?.variations === undefined) continue;
      const keys = Array.isArray(settings.variations)
        ? [...settings.variations.keys()]
        : variationNames(settings);
      for (const [position, value] of variationValues(settings, new Place()).entries())
        checkVariation(value, config, at.at('variations', keys[position] as string | number), isStandalone);
    }
  }
}

function warnOfSourceFlag(
  key: string,
  rules: RuleSet,
  config: Config,
  place: Place,
  isStandalone: boolean,
): void {
  for (const { name, value } of rules.variations(key)) {
    const served = aiConfigOf(value);
    const subject = `variation ${name} of the flag ${key}`;
    if (typeof served === 'string') {
      const message = `callers who get ${subject} are refused with 500: ${served}`;
      place.warn('invalid-ai-config', message, 'Mend the flag in its source.');
      continue;
    }
    for (const { message, fix } of emptyNames(served, config, isStandalone))
      place.warn('empty-template-name', `in ${subject}, ${message}`, fix);
  }
}

function checkVariation(value: unknown, config: Config, place: Place, isStandalone: boolean): void {
  const compiled = compileAiConfig(value, place);
  if (!isRecord(value)) return;
  for (const field of Object.keys(value)) {
    if (FIELDS.includes(field)) continue;
    if (field === 'enabled') warnOfField(field, TO_DISABLE, place);
    else if (MODEL_FIELDS.includes(field)) warnOfField(field, 'Move it under "model".', place);
    // LaunchDarkly adds fields to the format, so in one of its own only a likely mistake is reported.
    else if (likelyMeant(field, FIELDS) || !value._ldMeta) warnOfField(field, suggest(field, FIELDS), place);
  }
  for (const field of Object.keys(isRecord(value.model) ? value.model : {})) {
    const fix = likelyMeant(field, MODEL_FIELDS)
      ? suggest(field, MODEL_FIELDS)
      : 'Move it under "parameters".';
    if (!MODEL_FIELDS.includes(field)) warnOfField(field, fix, place.at('model'));
  }
  for (const field of Object.keys(isRecord(value._ldMeta) ? value._ldMeta : {})) {
    if (field !== 'enabled' && (field === 'disabled' || likelyMeant(field, ['enabled'])))
      warnOfField(field, TO_DISABLE, place.at('_ldMeta'));
  }
  for (const { path, message, fix } of emptyNames(compiled, config, isStandalone))
    place.at(...path).warn('empty-template-name', message, fix);
}

/** The names in a variation's templates for which a route never has a value. */
export function emptyNames(
  { messages }: AiConfig,
  config: Config,
  isStandalone: boolean,
): { path: ConfigPath; message: string; fix: string }[] {
  return messages.flatMap(({ content, path }) =>
    [...new Set(content.names)].flatMap((name) => {
      const [reason, fix] = whyEmpty(name, config, isStandalone) ?? [];
      return reason && fix ? { path, message: `{{${name}}} is always empty: ${reason}`, fix } : [];
    }),
  );
}

function warnOfField(field: string, fix: string, place: Place): void {
  place
    .at(field)
    .warn('unread-model-field', `a model route does not read ${field} here`, fix, { onKey: true });
}

function whyEmpty(
  name: string,
  { metadata, context }: Config,
  isStandalone: boolean,
): [string, string] | undefined {
  const [first, attribute] = name.split('.');
  if (first !== 'ldctx')
    return [
      'a route gives a template only ldctx',
      `Write {{ldctx.${name}}}, and declare the attribute under "metadata".`,
    ];
  if (attribute === undefined) return undefined;
  if (metadata[attribute]?.secret)
    return ['the attribute is secret', 'Remove it: secrets are never put in a prompt.'];
  const kinds = Object.keys(context.also);
  const known = [
    ...Object.keys(metadata),
    ...BUILT_IN_ATTRIBUTES,
    ...kinds,
    ...(kinds.length > 0 ? [context.kind] : []),
  ];
  return isStandalone && !known.includes(attribute)
    ? ['there is no such attribute', suggest(attribute, known)]
    : undefined;
}
