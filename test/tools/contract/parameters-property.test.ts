import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { ConfigError } from '../../../src/config/config-error.js';
import { verifyConfig } from '../../../src/tools/contract/verify/config.js';
import { startProxy } from '../../support/hosts.js';
import { answering, listen } from '../../support/http.js';
import { instanceOf, randomFrom, schemaFor } from './generate.js';
import { api, json, loadWith } from './support.js';

/*
 * Like property.test.ts, for values in the query and the headers and on their way between these and the body. Requests
 * go through a real gateway, and the service reads each parameter strictly by its style.
 */

const CASES = Number(process.env.VERIFY_CASES ?? 40);
const FIRST_SEED = Number(process.env.VERIFY_SEED ?? 0);
const REQUESTS = 14;
const NAMES = ['a', 'b'];
const WORDS = ['x', 'y', 'z', '1'];

const ajv = new Ajv({ strict: false, validateSchema: false, code: { optimize: false } });

const delimited = (separator, keywords) => ({
  keywords,
  write: (list) => [list.join(separator)],
  read: (texts) => (texts.length === 1 ? texts[0].split(separator).map((each) => each.trim()) : undefined),
});

/** `read` gives undefined for texts that are not in the style. */
const STYLES = {
  one: { write: (value) => [value], read: (texts) => (texts.length === 1 ? texts[0] : undefined) },
  comma: delimited(',', { explode: false }),
  pipe: delimited('|', { style: 'pipeDelimited' }),
  repeated: { write: (list) => list, read: (texts) => texts },
  brackets: { suffix: '[]', write: (list) => list, read: (texts) => texts },
};
const STYLES_IN = { query: Object.keys(STYLES), header: ['one', 'comma'] };

function generateCase(random) {
  const { pick, some, chance, below } = random;
  const scalar = () => pick([{ enum: some(WORDS) }, { enum: some(WORDS) }, { type: 'integer' }]);
  const list = (minItems) => ({ type: 'array', items: scalar(), minItems });
  const parameters = ['query', 'header'].flatMap((place) =>
    some(NAMES).map((name) => {
      const style = pick(['one', ...STYLES_IN[place]]);
      return { place, name, style, required: chance(0.6), schema: style === 'one' ? scalar() : list(1) };
    }),
  );
  const field = () => pick([scalar(), list(below(2)), { anyOf: [scalar(), { type: 'null' }] }]);
  const body = { type: 'object', properties: { a: field(), b: field() }, required: some(NAMES) };

  const nameIn = (place) => {
    const { name, style } = pick(parameters.filter((each) => each.place === place));
    return name + (STYLES[style].suffix ?? '');
  };
  const newName = (place) => pick([...NAMES, 'n']) + (place === 'query' && chance(0.25) ? '[]' : '');
  const side = (place, name) => (place === 'body' ? pick([...NAMES, 'n']) : { [place]: name(place) });
  const operation = () => {
    const [place, other] = [pick(['query', 'query', 'header']), pick(['query', 'header', 'body', 'body'])];
    const separator = pick([undefined, ',', '|']);
    const edits = pick([
      { rename: { from: nameIn(place), to: newName(place) } },
      {
        values: { name: nameIn(place), map: { [pick(WORDS)]: pick(WORDS), x: pick(['q', 'y']) }, separator },
      },
      { default: { [pick([nameIn, newName])(place)]: pick(WORDS) } },
      { append: { [nameIn(place)]: pick(WORDS) } },
      { remove: nameIn(place) },
    ]);
    const chosen = pick([
      { [place]: edits },
      { [place]: edits },
      { rename: { from: side(place, nameIn), to: side(other, newName) } },
      { rename: { from: pick(NAMES), to: side(place, newName) } },
      {
        convert: {
          field: pick(NAMES),
          ...pick([
            { from: 'string', to: 'list' },
            { from: 'list', to: 'string' },
          ]),
          separator,
        },
      },
    ]);
    const condition = pick([
      pick(WORDS),
      { absent: chance(0.5) },
      { type: pick(['list', 'number', 'string']) },
    ]);
    return chance(0.2) ? { ...chosen, when: { [pick(NAMES)]: condition } } : chosen;
  };
  return { parameters, body, ops: Array.from({ length: 1 + below(3) }, operation) };
}

async function validCase(random) {
  const setup = generateCase(random);
  try {
    await loadWith([undefined, undefined], { changes: [{ route: '/things', ops: setup.ops }] });
    return setup;
  } catch (error) {
    if (error instanceof ConfigError) return validCase(random);
    throw error;
  }
}

function documentFor({ parameters, body }) {
  const described = parameters.map(({ place, name, style, required, schema }) => {
    const { suffix = '', keywords } = STYLES[style];
    return { in: place, name: name + suffix, required, schema, ...keywords };
  });
  return api({
    'POST /things': { parameters: described, requestBody: { required: true, ...json(body) }, responses: {} },
  });
}

function requestFor({ parameters, body }, random) {
  const query = new URLSearchParams();
  const headers = { 'x-api-version': '1.0.0' };
  for (const { place, name, style, schema } of parameters.filter(
    ({ required }) => required || random.chance(0.5),
  )) {
    const { write, suffix = '' } = STYLES[style];
    for (const text of write(instanceOf(schema, random))) {
      if (place === 'query') query.append(name + suffix, text);
      else headers[name] = text;
    }
  }
  return { query, headers, json: instanceOf(body, random) };
}

/** Undefined if the parameter is absent, and null if it is not written in its style. */
function readParameter({ url, headers }, { place, name, style }) {
  const pairs = place === 'query' ? [...new URL(url, 'http://host').searchParams] : Object.entries(headers);
  const own = pairs.filter(([key]) => key.split('[')[0] === name);
  if (own.length === 0) return undefined;
  const { read, suffix = '' } = STYLES[style];
  return (
    (own.every(([key]) => key === name + suffix) ? read(own.map(([, text]) => text)) : undefined) ?? null
  );
}

/** A service that takes `requests`, and little else. */
function inferService(requests, random) {
  const parameters = ['query', 'header'].flatMap((place) =>
    [...NAMES, 'n'].flatMap((name) => {
      const valuesIn = (style) => requests.map((each) => readParameter(each, { place, name, style }));
      if (valuesIn('one').every((value) => value === undefined)) return [];
      const fitting = STYLES_IN[place].filter((style) => !valuesIn(style).includes(null));
      const isWhole = (style) =>
        !valuesIn(style)
          .flat()
          .some((text) => /[,|]/.test(text));
      const style = random.pick(fitting.some(isWhole) ? fitting.filter(isWhole) : fitting) ?? 'repeated';
      const texts = [
        ...new Set(
          valuesIn(style)
            .flat()
            .filter((each) => typeof each === 'string'),
        ),
      ];
      const item =
        texts.some((text) => /\d\d|0/.test(text)) || texts.length === 0
          ? { type: 'string' }
          : { enum: texts };
      const schema = style === 'one' ? item : { type: 'array', items: item };
      return { place, name, style, schema, required: !valuesIn(style).includes(undefined) };
    }),
  );
  return { parameters, body: schemaFor(requests.map((each) => each.json)) };
}

function isValid(request, { parameters, body }) {
  const fits = (parameter) => {
    const value = readParameter(request, parameter);
    return value === undefined ? !parameter.required : ajv.validate(parameter.schema, value);
  };
  return request !== undefined && parameters.every(fits) && ajv.validate(body, request.json);
}

test('where verify finds nothing, parameters arrive valid and in their style', async () => {
  const seeds = Array.from({ length: CASES }, (_, at) => FIRST_SEED + at);
  const randoms = seeds.map(randomFrom);
  const setups = await Promise.all(randoms.map(validCase));
  const service = answering({});
  const gateway = await startProxy({
    upstreams: { api: (await listen(service)).url },
    versions: { supported: ['1.0.0', '2.0.0'] },
    changes: setups.map(({ ops }, at) => ({
      since: '2.0.0',
      description: 'A change.',
      route: `/${at}`,
      ops,
    })),
  });

  const outcomes = { proved: 0, shown: 0, doubted: 0 };
  for (const [at, setup] of setups.entries()) {
    const random = randoms[at];
    const arrived = [];
    for (let count = 0; count < REQUESTS; count++) {
      const { query, ...options } = requestFor(setup, random);
      const { status } = await gateway.send(`/${at}?${query}`, options);
      arrived.push(status === 200 ? service.seen.pop() : undefined);
    }
    const inferred = inferService(arrived.slice(0, random.pick([6, 11, REQUESTS])).filter(Boolean), random);
    const changes = [{ route: '/things', ops: setup.ops }];
    const [{ findings }] = await verifyConfig(
      await loadWith([setup, inferred].map(documentFor), { changes }),
    );

    const broken = arrived.findIndex((request) => !isValid(request, inferred));
    const doubts = findings.filter(
      ({ kind, message }) => kind !== 'removed-field' && !/does not list|is now read as/.test(message),
    );
    const about = `seed ${seeds[at]}: ${JSON.stringify({ ...setup, inferred })}`;
    if (doubts.length === 0) expect.soft(broken, about).toBe(-1);
    const isShown = broken >= 0 || doubts.some(({ example }) => example);
    const outcome = doubts.length === 0 ? 'proved' : isShown ? 'shown' : 'doubted';
    outcomes[outcome]++;
    if (process.env.VERIFY_LOG && outcome === 'doubted')
      console.log(outcome, about, JSON.stringify(doubts.map((each) => `${each.severity} ${each.message}`)));
  }
  if (process.env.VERIFY_LOG) console.log(outcomes);
  expect(outcomes.proved).toBeGreaterThan(CASES / 5);
  expect(outcomes.shown).toBeGreaterThan(CASES / 5);
  expect(outcomes.doubted).toBeLessThan(CASES / 6);
}, 0);
