import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { ConfigError } from '../../../../src/config/config-error.js';
import { explain } from '../../../../src/tools/explain/explain.js';
import { instanceOf, objectSchema, operationOn, pathsIn, randomFrom } from '../generate.js';
import { api, json, ref } from '../support.js';
import { deriveWith, expectValid } from './support.js';

/* The engine and Ajv judge the derived document, so a fault that `openapi` shares with `verify` shows too. */

const CASES = Number(process.env.DERIVE_CASES ?? 15);
const FIRST_SEED = Number(process.env.DERIVE_SEED ?? 0);
const INSTANCES = 10;

const ajv = new Ajv({
  strict: false,
  validateSchema: false,
  logger: false,
  multipleOfPrecision: 9,
  code: { optimize: false },
});

/** Ajv refuses the `nullable` that 3.0 puts beside `allOf`. */
function validatorFor({ content }, { components }) {
  const respell = (_, value) =>
    value?.nullable && !value.type ? { anyOf: [{ ...value, nullable: undefined }, { type: 'null' }] } : value;
  return ajv.compile(
    JSON.parse(JSON.stringify({ ...content['application/json'].schema, components }), respell),
  );
}

/** Spells a generated schema as documents do: with components, `allOf`, and the dialect's null. */
function spelled(schema, schemas, isOld, random) {
  const inner = (each) => spelled(each, schemas, isOld, random);
  const { properties, required, items, anyOf, additionalProperties } = schema;
  let result = {
    ...schema,
    ...(properties && {
      properties: Object.fromEntries(Object.entries(properties).map(([key, each]) => [key, inner(each)])),
      required: required?.length > 0 ? required : undefined,
    }),
    ...(items && { items: inner(items) }),
    ...(anyOf && { anyOf: anyOf.map(inner) }),
    ...(additionalProperties && { additionalProperties: inner(additionalProperties) }),
  };
  if (isOld && schema.type === 'null') result = { type: 'string', nullable: true, enum: [null] };
  const named = (each) => {
    const name = `S${Object.keys(schemas).length}`;
    schemas[name] = each;
    return ref(name);
  };
  if (properties && random.chance(0.25)) {
    const [first, ...others] = Object.entries(result.properties);
    const base = named({ type: 'object', properties: Object.fromEntries([first]) });
    result = { allOf: [base, { ...result, properties: Object.fromEntries(others) }] };
  }
  return random.chance(0.3) ? named(result) : result;
}

/** Each field of each object, with its path. Maps are left out, as any name may be taken there. */
function fieldsIn(schema, path = []) {
  if (schema.items) return fieldsIn(schema.items, [...path, '*']);
  return Object.entries(schema.properties ?? {}).flatMap(([key, each]) => [
    { path: [...path, key], schema: each, parent: schema },
    ...fieldsIn(each, [...path, key]),
  ]);
}

/** An operation that a team could have written for a field: its result has the field's type. `name` is a free one. */
function fittingOperation({ path, schema, parent }, name, random) {
  const { chance, pick } = random;
  const field = path.join('.');
  const beside = (...keys) => [...path.slice(0, -1), ...keys].join('.');
  const value = instanceOf(schema, random);
  const convert = (from, to, more) => ({ convert: { field, from, to, ...more } });
  const other = Object.keys(parent.properties).find(
    (key) => key !== path.at(-1) && parent.properties[key].type === 'string',
  );
  const byType = {
    string: [
      convert('list', 'string', { separator: ',' }),
      { join: { from: [beside(name), beside(`${name}2`)], to: field, separator: ' ' } },
      ...(other ? [{ split: { from: beside(name), to: [field, beside(other)], separator: ' ' } }] : []),
    ],
    integer: [convert('string', 'number'), { scale: { field, by: 100 } }],
    number: [convert('string', 'number'), { scale: { field, by: 0.5 } }],
    boolean: [convert('string', 'boolean'), convert('number', 'boolean')],
    array: schema.items?.type === 'string' && [
      convert('string', 'list'),
      convert('string', 'list', { separator: ' ' }),
      { append: { field, value: 'x' } },
      { rename: { from: beside(name), to: `${field}.0` } },
    ],
  };
  const map = [
    { from: 'old', to: value },
    { from: pick(['older', 7]), to: pick(schema.enum ?? [0]) },
  ];
  const typed = schema.enum ? [{ values: { field, map } }] : byType[schema.type];
  if (typed && chance(0.6)) return pick(typed);
  return pick([
    { rename: { from: beside(name), to: field } },
    { rename: { from: beside(name, 'v'), to: field } },
    { rename: { from: [...path.slice(0, path.lastIndexOf('*') + 1), name].join('.'), to: field } },
    { add: { field, default: value } },
    { remove: { field: beside(name), ...(chance(0.5) && { value }) } },
    { remove: { field: beside(name), copy: field, ...(chance(0.3) && { value }) } },
  ]);
}

/** Operations on fields under different keys of the resource, oldest first. Some depend on its `kind`. */
function fittingOperations(schema, random) {
  const hasTag = schema.properties.kind?.enum?.includes('x') && random.chance(0.6);
  const keys = Object.keys(schema.properties).filter((key) => !(hasTag && key === 'kind'));
  return keys.slice(0, 2).map((key) => {
    const field = random.pick(fieldsIn(schema).filter(({ path }) => path[0] === key));
    return { ...fittingOperation(field, `old_${key}`, random), ...(hasTag && { when: { kind: 'x' } }) };
  });
}

/** Two operations of any kind, which may contradict the schema and each other. */
function wildOperations(schema, random) {
  return [1, 2].map(() => operationOn(pathsIn(schema), 'response', random));
}

/** Each operation is the change of a version of its own. */
async function deriveCase(random, operationsOn) {
  const isOld = random.chance(0.5);
  const schema = objectSchema(random);
  const schemas = {};
  schemas.Thing = spelled(schema, schemas, isOld, random);
  const body = json(ref('Thing'));
  const operation = {
    requestBody: { required: true, ...body },
    responses: { 200: { description: 'OK', ...body } },
  };
  const newest = api({ 'POST /things': operation }, schemas, { openapi: isOld ? '3.0.3' : '3.1.0' });
  const ops = operationsOn(schema, random);
  const changes = ops.map((op, at) => ({ since: `${at + 2}.0.0`, resource: 'thing', ops: [op] }));
  const at = [{ route: '/things', request: '$', response: '$' }];
  const thing = random.chance(0.5) ? { schema: 'Thing' } : { at };
  try {
    const derived = await deriveWith(newest, { steps: 2, resources: { thing }, changes });
    return {
      schema,
      about: JSON.stringify({ schema, ops, derived: derived.document.components }),
      ...derived,
    };
  } catch (error) {
    // Some generated operations are refused at load.
    if (error instanceof ConfigError) return deriveCase(random, operationsOn);
    throw error;
  }
}

/** What the gateway makes of a body, or undefined if it fails on it. */
async function translate(snapshot, direction, value) {
  const body = JSON.stringify(value);
  const { refusal, requestBody, responseBody } = await explain(snapshot, {
    method: 'POST',
    url: '/things',
    headers: { 'content-type': 'application/json', 'x-api-version': '1.0.0' },
    address: '127.0.0.1',
    ...(direction === 'request' ? { body } : { response: { status: 200, body } }),
  });
  return refusal ? undefined : JSON.parse((requestBody ?? responseBody).after);
}

/** Checks that old callers get only valid responses, and returns those. */
async function checkResponses({ schema, snapshot, document }, random, about) {
  const isValid = validatorFor(document.paths['/things'].post.responses[200], document);
  const results = [];
  for (let count = 0; count < INSTANCES; count++)
    results.push(await translate(snapshot, 'response', instanceOf(schema, random)));
  const sent = results.filter((each) => each !== undefined);
  expect
    .soft(
      sent.find((each) => !isValid(each)),
      about,
    )
    .toBeUndefined();
  return sent;
}

const seeds = Array.from({ length: CASES }, (_, at) => FIRST_SEED + at);

test('for operations that fit the schema, the document is valid, passes verify and agrees with the engine', async () => {
  let requests = 0;
  for (const seed of seeds) {
    const random = randomFrom(seed);
    const derived = await deriveCase(random, fittingOperations);
    const { schema, snapshot, document, findings } = derived;
    const about = `seed ${seed}: ${derived.about}`;
    if (seed % 10 === 0) await expectValid(document, about);
    expect.soft(findings.find(({ severity }) => severity === 'error')?.message, about).toBeUndefined();

    const isOldRequest = validatorFor(document.paths['/things'].post.requestBody, document);
    const isNewRequest = ajv.compile(schema);
    for (const body of (await checkResponses(derived, random, about)).filter((each) => isOldRequest(each))) {
      expect
        .soft(isNewRequest(await translate(snapshot, 'request', body)), `${JSON.stringify(body)} ${about}`)
        .toBe(true);
      requests++;
    }
  }
  expect(requests).toBeGreaterThan((CASES * INSTANCES) / 2);
}, 0);

test('for any operations, the document allows each response that the engine sends', async () => {
  for (const seed of seeds) {
    const random = randomFrom(seed);
    const derived = await deriveCase(random, wildOperations);
    await checkResponses(derived, random, `seed ${seed}: ${derived.about}`);
  }
}, 0);
