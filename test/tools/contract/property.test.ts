import { isDeepStrictEqual } from 'node:util';
import { Ajv } from 'ajv';
import qs from 'qs';
import { expect, test } from 'vitest';
import { ConfigError } from '../../../src/config/config-error.js';
import { verifyConfig } from '../../../src/tools/contract/verify/config.js';
import { explain } from '../../../src/tools/explain/explain.js';
import { instanceOf, objectSchema, operationOn, pathsIn, randomFrom, schemaFor } from './generate.js';
import { api, giving, loadWith } from './support.js';

/*
 * The receiving side's schema is inferred from what the engine makes of some instances. From many it is about right,
 * and from few it is too tight. `verify` has to tell which, and further instances show whether it did.
 */

const CASES = Number(process.env.VERIFY_CASES ?? 120);
const FIRST_SEED = Number(process.env.VERIFY_SEED ?? 0);
const INSTANCES = 60;
const FORM = 'application/x-www-form-urlencoded';
const MERGE_PATCH = 'application/merge-patch+json';
const JSON_TYPE = 'application/json';

const ajv = new Ajv({ strict: false, validateSchema: false, code: { optimize: false } });

function generateCase(random) {
  const direction = random.pick(['request', 'response']);
  const method = random.pick(['POST', 'POST', 'PATCH']);
  const type = direction === 'request' ? random.pick([FORM, MERGE_PATCH, JSON_TYPE, JSON_TYPE]) : JSON_TYPE;
  const resource = objectSchema(random);
  const isNested = random.chance(0.4);
  const schema = isNested
    ? {
        type: 'object',
        properties: { a: { type: 'array', items: resource, minItems: 0 }, b: objectSchema(random, 1) },
      }
    : resource;
  const at = [{ route: '/things', [direction]: isNested ? 'a.*' : '$' }];
  const thing = resource.properties.kind && random.chance(0.5) ? { where: { kind: 'x' } } : { at };
  const operations = (paths) =>
    Array.from({ length: 1 + random.below(2) }, () => operationOn(paths, direction, random));
  const changes = [{ resource: 'thing', ops: operations(pathsIn(resource)) }];
  if (random.chance(0.3)) changes.push({ route: '/things', ops: operations(pathsIn(schema)).slice(-1) });
  return { direction, method, type, schema, config: { resources: { thing }, changes } };
}

function documentFor({ direction, method, type }, schema) {
  const request = { requestBody: { required: true, content: { [type]: { schema } } }, responses: {} };
  return api({ [`${method} /things`]: direction === 'request' ? request : giving(schema) });
}

/** What the gateway makes of a body, or undefined if it fails on it. */
async function translate(snapshot, { direction, method, type }, value) {
  const text = type === FORM ? qs.stringify(value) : JSON.stringify(value);
  const { refusal, requestBody, responseBody } = await explain(snapshot, {
    method,
    url: '/things',
    headers: { 'content-type': type, 'x-api-version': '1.0.0' },
    address: '127.0.0.1',
    ...(direction === 'request' ? { body: text } : { response: { status: 200, body: text } }),
  });
  if (refusal) return undefined;
  const { after } = requestBody ?? responseBody;
  return type === FORM ? qs.parse(after, { depth: 20 }) : JSON.parse(after);
}

/** A form cannot carry null, or an empty list or object. */
function canTravel(value, type) {
  const asText = JSON.parse(
    JSON.stringify(value, (_, each) => (typeof each === 'object' ? each : String(each))),
  );
  return (
    type !== FORM ||
    (Object.keys(value).length > 0 && isDeepStrictEqual(qs.parse(qs.stringify(value), { depth: 20 }), asText))
  );
}

/** Some generated operations are refused at load. */
async function validCase(random) {
  const setup = generateCase(random);
  try {
    return { setup, snapshot: await loadWith([undefined, undefined], setup.config) };
  } catch (error) {
    if (error instanceof ConfigError) return validCase(random);
    throw error;
  }
}

/** These warnings are about meaning and not validity, so they cannot excuse an invalid instance. */
const isCaution = (kind, message) => kind === 'removed-field' || /does not list|is now read as/.test(message);

async function runCase(seed) {
  const random = randomFrom(seed);
  const { snapshot, setup } = await validCase(random);
  const { direction, type, schema, config } = setup;

  const instances = Array.from({ length: INSTANCES }, () => instanceOf(schema, random)).filter((each) =>
    canTravel(each, type),
  );
  const results = [];
  for (const instance of instances) results.push(await translate(snapshot, setup, instance));
  const inferred = schemaFor(
    results.slice(0, random.pick([4, 12, 30, 45])).filter((each) => each !== undefined),
  );
  const documents = [schema, inferred].map((each) => documentFor(setup, each));
  const [{ findings }] = await verifyConfig(
    await loadWith(direction === 'request' ? documents : documents.toReversed(), config),
  );

  const isValid = ajv.compile(inferred);
  const breaks = (result) => result === undefined || !isValid(result);
  const about = `seed ${seed}: ${JSON.stringify({ ...setup, inferred })}`;
  for (const { example } of findings.filter((each) => each.example && type !== FORM)) {
    expect.soft(ajv.validate(schema, example.sent.body), about).toBe(true);
    expect.soft(breaks(await translate(snapshot, setup, example.sent.body)), about).toBe(true);
  }
  const broken = instances.find((_, at) => breaks(results[at]));
  const doubts = findings.filter(
    ({ kind, severity, message }) => severity === 'error' || !isCaution(kind, message),
  );
  if (doubts.length === 0) expect.soft(broken, about).toBeUndefined();
  if (doubts.length === 0) return 'proved';
  if (findings.some(({ example }) => example)) return 'shown';
  if (process.env.VERIFY_LOG)
    console.log(
      broken ? 'UNSHOWN' : 'DOUBT',
      about,
      JSON.stringify(broken),
      JSON.stringify(doubts.map((each) => `${each.severity} ${each.message}`)),
    );
  return broken ? 'not shown' : 'doubted';
}

test('where verify finds nothing, instances come out valid; and each example is a real break', async () => {
  const outcomes = { proved: 0, shown: 0, 'not shown': 0, doubted: 0 };
  for (let seed = FIRST_SEED; seed < FIRST_SEED + CASES; seed++) outcomes[await runCase(seed)]++;
  if (process.env.VERIFY_LOG) console.log(outcomes);
  expect(outcomes.proved).toBeGreaterThan(CASES / 4);
  expect(outcomes.shown).toBeGreaterThan(CASES / 4);
  expect(outcomes['not shown'] + outcomes.doubted).toBeLessThan(CASES / 10);
}, 0);
