// What `verify` is timed on, and what test/public/verify-cost.test.ts runs it on. `data` is the public data's folder.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';

const stripe = (data, version) => join(data, `openapi/stripe/spec3-${version}.json`);

export const stripePair = (data) => ['2019-09-09', '2019-10-17'].map((version) => stripe(data, version));

export function exampleConfig(data) {
  const { versions, resources, changes } = parse(
    readFileSync(join(data, '../examples/stripe-2019.yaml'), 'utf8'),
  );
  const supported = versions.supported.map((version) => ({ version, openapi: stripe(data, version) }));
  return JSON.stringify({ versions: { ...versions, supported }, resources, changes });
}

/** Each of `count` schemas has an endpoint and leads to all others. Five have a field called `name`. */
export function tangle(count, name) {
  const link = (at) => ({ $ref: `#/components/schemas/S${at % count}` });
  const [paths, schemas] = [{}, {}];
  for (let at = 0; at < count; at++) {
    const key = at % (count / 5) === 0 ? name : 'id';
    const others = { type: 'array', items: link(at * 7 + 3) };
    const properties = { [key]: { type: 'string' }, next: link(at + 1), others };
    schemas[`S${at}`] = { type: 'object', required: [key], properties };
    const content = { 'application/json': { schema: link(at) } };
    paths[`/${at}`] = { get: { responses: { 200: { description: 'OK', content } } } };
  }
  return JSON.stringify({
    openapi: '3.0.3',
    info: { title: 'Tangle', version: name },
    paths,
    components: { schemas },
  });
}
