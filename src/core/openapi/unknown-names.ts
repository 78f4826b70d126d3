import { type ConfigPath, likelyMeant, type Place } from '../../config/place.js';
import type { ChangeConfig } from '../../config/schema/changes.js';
import type { Config } from '../../config/schema/config.js';
import type { OperationConfig } from '../../config/schema/operations.js';
import { overlaps, type Pattern } from '../../http/pattern.js';
import { EVERY, type Path, parsePath } from '../shape/path.js';
import { DIRECTIONS } from '../shape/resource.js';
import { valuesOf } from './branch-tests.js';
import type { Contents } from './contents.js';
import { isNamed } from './earlier-schemas.js';
import type { DocumentedEndpoint } from './endpoints.js';
import { childrenOf, fieldOf, type Variant } from './schema.js';

/** From one version to the next. */
export interface Step {
  readonly documents: readonly Contents[];
  /** Like `neither 1.0.0 nor 2.0.0`. */
  readonly name: string;
  readonly config: Config;
}

/** A field or a query parameter that an operation names. */
interface Mention {
  readonly text: string;
  readonly part: 'body' | 'query';
  readonly isWritten: boolean;
  readonly place: Place;
}

/** Warns of each endpoint, field and query parameter that a step's changes name and neither document has. */
export function warnOfUnknownNames(
  changes: readonly { change: ChangeConfig; place: Place }[],
  step: Step,
): void {
  const mentions = changes.map(({ change, place }) =>
    change.ops.flatMap((op, at) => mentionsIn(op, place.at('ops', at))),
  );
  const interim = interimKeys(mentions.flat());
  for (const [index, { change, place }] of changes.entries()) {
    if (!hasKnownEndpoints(change, place, step)) continue;
    const { variants, endpoints } = targetOf(change, step);
    const parameters = endpoints.flatMap(({ parameters }) =>
      parameters.filter((each) => each.in === 'query'),
    );
    for (const { text, part, place: here } of mentions[index] ?? []) {
      const path = part === 'body' ? parsePath(text) : undefined;
      const known = parameters.map(({ name }) => baseName(name));
      const isKnown = endpoints.length === 0 || known.includes(baseName(text)) || interim.has(text);
      const miss = path ? firstMiss(variants, path, interim) : isKnown ? undefined : { key: text, known };
      if (!miss) continue;
      const meant = likelyMeant(miss.key, miss.known);
      here.warn(
        'unknown-field',
        `${step.name} has the ${part === 'body' ? 'field' : 'query parameter'} ${text} here`,
        meant ? `Did you mean ${JSON.stringify(meant)}?` : 'Correct the name, or add it to the documents.',
      );
    }
  }
}

export function warnOfEndpoint(pattern: Pattern, subject: string, place: Place): void {
  place.warn(
    'unknown-endpoint',
    `${subject} has ${pattern.text}`,
    'Correct the pattern, or add the endpoint to the documents.',
  );
}

function hasKnownEndpoints(
  { route, ops }: ChangeConfig,
  place: Place,
  { documents, name, config }: Step,
): boolean {
  const isDocumented = (pattern: Pattern): boolean =>
    documents.some((each) => each.endpointsOn(pattern).length > 0);
  const written = ops.flatMap(({ moved }, at) =>
    moved
      ? (['from', 'to'] as const).map((side) => ({
          pattern: moved[side],
          here: place.at('ops', at, 'moved', side),
          own: moved,
        }))
      : [],
  );
  const unknown = [
    ...(route ? [{ pattern: route, here: place.at('route'), own: undefined }] : []),
    ...written,
  ].filter(({ pattern, own }) => !addressesOf(pattern, config, own).some(isDocumented));
  for (const { pattern, here } of unknown) warnOfEndpoint(pattern, name, here);
  return unknown.length === 0;
}

/** A change may name an endpoint by any address that it has had. */
function addressesOf(pattern: Pattern, { changes }: Config, ignored?: OperationConfig['moved']): Pattern[] {
  const moves = changes.flatMap(({ ops }) =>
    ops.flatMap(({ moved }) => (moved && moved !== ignored ? moved : [])),
  );
  const addresses = new Set([pattern]);
  for (const address of addresses) {
    for (const { from, to } of moves)
      if (overlaps(address, from) || overlaps(address, to)) addresses.add(from).add(to);
  }
  return [...addresses];
}

/** What a change can apply to, in either document. Where that is not certain, it errs towards more. */
function targetOf(
  change: ChangeConfig,
  { documents, config }: Step,
): { variants: Variant[]; endpoints: DocumentedEndpoint[] } {
  const route = change.route ?? change.ops.find(({ moved }) => moved)?.moved?.from;
  const whole = {
    at: route ? [{ route, request: '$', response: '$' }] : [],
    where: undefined,
    schema: undefined,
  };
  const { at = [], where, schema } = config.resources[change.resource ?? ''] ?? whole;
  const isMarked = (variant: Variant): boolean =>
    Object.entries(where ?? {}).every(([key, value]) => {
      const field = variant.properties?.get(key);
      return field && (valuesOf(field.schema)?.some((each) => `${each}` === `${value}`) ?? true);
    });
  const endpoints: DocumentedEndpoint[] = [];
  const variants = documents.flatMap((document) => {
    const listed = at.flatMap((entry) => {
      const own = addressesOf(entry.route, config).flatMap((each) => document.endpointsOn(each));
      endpoints.push(...own);
      return DIRECTIONS.flatMap((direction) => {
        const path = parsePath(entry[direction] ?? '');
        const bodies = own
          .flatMap((each) => document.bodiesOf(each, direction))
          .flatMap((each) => each.variants);
        return path?.reduce(membersOf, bodies) ?? [];
      });
    });
    const described = schema !== undefined || where ? document.variants : [];
    const found = [
      ...listed,
      ...described.filter(
        (each) => (schema !== undefined && isNamed(each, schema)) || (where && isMarked(each)),
      ),
    ];
    // A resource is described for the newest shape. In an older document it may have another name or place.
    return found.length > 0 || change.resource === undefined ? found : document.variants;
  });
  return { variants, endpoints: schema === undefined ? endpoints : [] };
}

function membersOf(variants: readonly Variant[], step: Path[number]): Variant[] {
  const schemas = variants.flatMap((variant) => {
    if (step === EVERY || (variant.items && step.index >= 0))
      return childrenOf(variant).map(([, child]) => child);
    return fieldOf(variant, step.text)?.schema ?? [];
  });
  return [...new Set(schemas.flatMap((schema) => schema.variants))];
}

/** The first key of `path` that none of the variants has, and the keys that they have there. */
function firstMiss(
  variants: readonly Variant[],
  [step, ...rest]: Path,
  interim: ReadonlySet<string>,
): { key: string; known: string[] } | undefined {
  if (!step || variants.length === 0 || variants.some(({ undecided }) => undecided)) return undefined;
  if (step !== EVERY && interim.has(step.text)) return undefined;
  const members = membersOf(variants, step);
  if (members.length > 0) return firstMiss(members, rest, interim);
  const known = new Set(variants.flatMap(({ properties }) => [...(properties?.keys() ?? [])]));
  return { key: step === EVERY ? step : step.text, known: [...known] };
}

/** The keys that one operation writes and a later one reads. No version need have them. */
function interimKeys(mentions: readonly Mention[]): Set<string> {
  const written = new Set<string>();
  const interim = new Set<string>();
  for (const { text, part, isWritten } of mentions) {
    const keys =
      part === 'body' ? (parsePath(text) ?? []).flatMap((each) => (each === EVERY ? [] : each.text)) : [text];
    for (const key of keys) if (!isWritten && written.has(key)) interim.add(key);
    if (isWritten && keys.length > 0) written.add(keys.at(-1) as string);
  }
  return interim;
}

/** What an operation reads, and then what it writes. Documents too often leave headers out to warn of those. */
function mentionsIn(operation: OperationConfig, place: Place): Mention[] {
  const mention = (
    named: unknown,
    isWritten: boolean,
    at: ConfigPath,
    part: Mention['part'] = 'body',
  ): Mention[] => {
    if (typeof named === 'string') return [{ text: named, part, isWritten, place: place.at(...at) }];
    if (Array.isArray(named))
      return named.flatMap((each, index) => mention(each, isWritten, [...at, index], part));
    const { query } = (named ?? {}) as { query?: string };
    return query === undefined ? [] : mention(query, isWritten, [...at, 'query'], 'query');
  };
  const { query } = operation;
  return [
    ...(['rename', 'split', 'join'] as const).flatMap((name) => [
      ...mention(operation[name]?.from, false, [name, 'from']),
      ...mention(operation[name]?.to, true, [name, 'to']),
    ]),
    ...(['add', 'append', 'remove', 'values', 'convert', 'scale'] as const).flatMap((name) =>
      mention(operation[name]?.field, name === 'add', [name, 'field']),
    ),
    ...mention(operation.remove?.copy, true, ['remove', 'copy']),
    ...mention(query?.rename?.from, false, ['query', 'rename', 'from'], 'query'),
    ...mention(query?.rename?.to, true, ['query', 'rename', 'to'], 'query'),
    ...mention(query?.values?.name, false, ['query', 'values', 'name'], 'query'),
    ...mention(query?.remove, false, ['query', 'remove'], 'query'),
    ...(['default', 'append'] as const).flatMap((name) =>
      Object.keys(query?.[name] ?? {}).flatMap((key) => mention(key, true, ['query', name, key], 'query')),
    ),
  ];
}

/** `filter[status]` and `expand[]` belong to the parameters `filter` and `expand`. */
function baseName(parameter: string): string {
  return parameter.replace(/\[.*/s, '');
}
