import type { OpenApiDocument } from '../../../core/openapi/document.js';
import type { DocumentedEndpoint, Parameter } from '../../../core/openapi/endpoints.js';
import { Schema, type Variant } from '../../../core/openapi/schema.js';
import type { Direction } from '../../../core/shape/resource.js';
import type { EndpointPair } from './endpoints.js';
import { compareFields } from './fields.js';
import { type Guess, prefixed } from './guess.js';
import { headOperation, type Operation } from './operations.js';
import { type Inner, Pairs } from './pairs.js';
import type { Slots } from './slots.js';
import type { Versioning } from './versions.js';

const SEPARATORS: Readonly<Record<string, string>> = {
  form: ',',
  simple: ',',
  spaceDelimited: ' ',
  pipeDelimited: '|',
};

export interface Documents {
  readonly older: OpenApiDocument;
  readonly newer: OpenApiDocument;
  readonly versioning: Versioning;
  readonly slots: Slots;
}

export function nameOf({ method, path }: DocumentedEndpoint): string {
  return `${method} ${path}`;
}

/** The old and the new status, if an endpoint has lost one success and gained one. */
export function changedStatus({ old, now }: EndpointPair): readonly [string, string] | undefined {
  const onlyIn = (own: DocumentedEndpoint, other: DocumentedEndpoint): string[] =>
    [...own.responses.keys()].filter((status) => /^2\d\d$/.test(status) && !other.responses.has(status));
  const [[from, ...otherOld], [to, ...otherNew]] = [onlyIn(old, now), onlyIn(now, old)];
  return from && to && otherOld.length + otherNew.length === 0 ? [from, to] : undefined;
}

/** Guesses what happened to an endpoint's status, query parameters and headers. */
export function compareHeads(pair: EndpointPair, documents: Documents): Operation[] {
  const { old, now } = pair;
  const schema = nameOf(old);
  const compare = (
    part: 'query' | 'header',
    direction: Direction,
    listOf: (endpoint: DocumentedEndpoint) => readonly Parameter[],
  ): Operation[] => {
    const { source } = documents.versioning;
    const [before, after] = [old, now].map((endpoint) =>
      listOf(endpoint).filter(
        (each) =>
          each.in === part && !(source.in === part && source.name.toLowerCase() === each.name.toLowerCase()),
      ),
    ) as [Parameter[], Parameter[]];
    return compareParameters(before, after, direction, documents).flatMap((guess) => {
      const style =
        after.find(({ name }) => 'field' in guess.edit && name === guess.edit.field[0])?.style ?? '';
      return (
        headOperation(
          part,
          guess,
          schema,
          Object.hasOwn(SEPARATORS, style) ? SEPARATORS[style] : undefined,
        ) ?? []
      );
    });
  };
  const successHeaders = ({ responses }: DocumentedEndpoint): readonly Parameter[] =>
    [...responses].find(([status]) => status.startsWith('2'))?.[1].headers ?? [];
  return [
    ...statusOperation(pair),
    ...compare('query', 'request', ({ parameters }) => parameters),
    ...compare('header', 'request', ({ parameters }) => parameters),
    ...compare('header', 'response', successHeaders).filter(({ reports }) => reports[0]?.kind === 'header'),
  ];
}

function statusOperation(pair: EndpointPair): Operation[] {
  const [from, to] = changedStatus(pair)?.map(Number) ?? [];
  if (from === undefined || to === undefined) return [];
  return [
    {
      config: { status: { from, to } },
      sentence: `It answers ${to} in place of ${from}.`,
      evidence: 'one success status is gone, and one is new',
      isSure: true,
      reports: [{ schema: nameOf(pair.old), kind: 'status', from, to }],
    },
  ];
}

/** Parameters are compared as the fields of an object, down to the items and fields of each. */
function compareParameters(
  before: readonly Parameter[],
  after: readonly Parameter[],
  direction: Direction,
  { older, newer, slots }: Documents,
): Guess[] {
  const { guesses, members } = compareFields(
    asObject(before, older),
    asObject(after, newer),
    direction,
    slots,
  );
  const pairs = new Pairs(direction, slots);
  const guessesIn = ({ pairs: all, way }: Inner, depth: number): Guess[] =>
    all
      .flatMap((pair) => [
        ...pair.guesses,
        ...(depth > 0 ? pair.inner().flatMap((each) => guessesIn(each, depth - 1)) : []),
      ])
      .map((guess) => ({ ...guess, edit: prefixed(guess.edit, way) }));
  const inside = members.flatMap(({ old, now, ...ways }) =>
    guessesIn({ pairs: pairs.of(old, now), ...ways }, 1),
  );
  return [...guesses, ...inside];
}

function asObject(parameters: readonly Parameter[], document: OpenApiDocument): Variant {
  const fields = parameters.map(({ name, isRequired, schema, node }) => {
    const own = document.schemaOf(schema);
    // A parameter has its description beside its schema.
    const described = new Schema(
      () => own.variants,
      (keyword) => node?.at(keyword).value ?? own.annotation(keyword),
    );
    return [name, { schema: described, isRequired }] as const;
  });
  return { type: 'object', properties: new Map(fields) };
}
