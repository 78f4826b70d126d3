import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { stripePair } from '../../bench/documents.mjs';
import { startServe } from '../support/cli.js';
import { configFile } from '../support/files.js';
import { listen } from '../support/http.js';

const data = process.env.VERSIONGATE_DATA;
if (!data) throw new Error('Set VERSIONGATE_DATA to the folder that holds openapi/.');

const [, openapi] = stripePair(data);
const { paths, components } = JSON.parse(readFileSync(openapi, 'utf8'));

const RESOURCES =
  `account charge customer invoice subscription plan payment_intent card source refund dispute coupon
  product sku order payout transfer person review event`.split(/\s+/);
const RENAMES_EACH = 10;
const VERSIONS = 101;

const renamedIn = (name) =>
  Object.keys(components.schemas[name].properties)
    .filter((key) => key !== 'object' && key !== 'id')
    .slice(0, RENAMES_EACH);

/** A value with every field, and the first object that each union offers. With `isOld`, the renames are undone. */
function sample(schema, depth, isOld, name) {
  const referred = schema.$ref?.split('/').at(-1);
  if (referred) return sample(components.schemas[referred], depth, isOld, referred);
  if (schema.anyOf) return sample(schema.anyOf.find(({ $ref }) => $ref) ?? schema.anyOf[0], depth, isOld);
  if (schema.items) return depth > 0 ? [sample(schema.items, depth, isOld)] : [];
  if (!schema.properties) return schema.enum?.[0] ?? 1;
  if (depth === 0) return null;
  const renamed = isOld && RESOURCES.includes(name) ? renamedIn(name) : [];
  return Object.fromEntries(
    Object.entries(schema.properties).map(([key, field]) => [
      renamed.includes(key) ? `old_${key}` : key,
      sample(field, depth - 1, isOld),
    ]),
  );
}

test("all of Stripe's endpoints go through a long history of `schema` resources in a heap of 512 MB", async () => {
  let body;
  const upstream = await listen((_, response) =>
    response.setHeader('content-type', 'application/json').end(body),
  );
  const renames = RESOURCES.flatMap((resource) =>
    renamedIn(resource).map((to, turn) => ({ resource, to, turn })),
  ).sort((a, b) => a.turn - b.turn);
  const config = {
    listen: '127.0.0.1:0',
    admin: { listen: '127.0.0.1:0' },
    upstreams: { api: upstream.url },
    versions: {
      from: [{ header: 'V' }],
      supported: Array.from({ length: VERSIONS }, (_, at) => ({
        version: `${at + 1}`,
        ...(at === VERSIONS - 1 && { openapi }),
      })),
    },
    resources: Object.fromEntries(RESOURCES.map((name) => [name, { schema: name }])),
    changes: renames.map(({ resource, to }, at) => ({
      since: `${2 + Math.floor(at / 2)}`,
      description: 'A change.',
      resource,
      ops: [{ rename: { from: `old_${to}`, to } }],
    })),
  };
  const gateway = await startServe(configFile(JSON.stringify(config)), {
    nodeFlags: ['--max-old-space-size=512'],
  });
  for (const v of ['1', '2']) {
    for (const [path, methods] of Object.entries(paths)) {
      for (const [method, { responses }] of Object.entries(methods)) {
        const schema = responses[200].content['application/json']?.schema;
        if (!schema) continue;
        body = JSON.stringify(sample(schema, 3, false));
        const { status, text } = await gateway.send(path.replace(/\{\w+\}/g, 'x'), {
          method: method.toUpperCase(),
          headers: { v },
        });
        expect(status).toBe(200);
        if (v === '1') expect(JSON.parse(text), `${method} ${path}`).toEqual(sample(schema, 3, true));
      }
    }
  }
}, 120_000);
