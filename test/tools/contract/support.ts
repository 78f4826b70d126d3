import { join } from 'node:path';
import { loadSnapshot } from '../../../src/core/decision/snapshot.js';
import { readDocument } from '../../../src/core/openapi/document.js';
import { verifyConfig } from '../../../src/tools/contract/verify/config.js';
import { verifyDocuments } from '../../../src/tools/contract/verify/documents.js';
import { folder } from '../../support/files.js';

export const ref = (name) => ({ $ref: `#/components/schemas/${name}` });
export const string = { type: 'string' };
export const integer = { type: 'integer' };

/** An object schema. A field is required unless its name ends in `?`. */
export function object(fields, more = {}) {
  const names = Object.keys(fields);
  return {
    type: 'object',
    properties: Object.fromEntries(names.map((name) => [name.replace(/\?$/, ''), fields[name]])),
    required: names.filter((name) => !name.endsWith('?')),
    ...more,
  };
}

export const json = (schema) => ({ content: { 'application/json': { schema } } });
export const taking = (schema) => ({
  requestBody: { required: true, ...json(schema) },
  responses: { 204: {} },
});
export const giving = (schema) => ({ responses: { 200: json(schema) } });

/** A document with these operations, named like `GET /things`. */
export function api(operations, schemas = {}, more = {}) {
  const paths = {};
  for (const [name, operation] of Object.entries(operations)) {
    const [method, path] = name.split(' ');
    paths[path] = { ...paths[path], [method.toLowerCase()]: operation };
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Things', version: '1' },
    paths,
    components: { schemas },
    ...more,
  };
}

export async function verifyPair(older, newer) {
  const directory = folder({ 'old.json': JSON.stringify(older), 'new.json': JSON.stringify(newer) });
  const read = (name) => readDocument(join(directory, name));
  return verifyDocuments(await read('old.json'), await read('new.json'));
}

/** Each finding as `severity kind field`, with `!` if it has an example. */
export const brief = ({ findings }) =>
  findings.map(({ severity, kind, field, example }) =>
    [severity, kind, field, example && '!'].filter(Boolean).join(' '),
  );

/** A config with one version for each document: 1.0.0, 2.0.0 and so on, or `names`. */
export function configWith(documents, { accept, versions, names, ...config }) {
  const files = documents.flatMap((document, at) =>
    document ? [[`v${at + 1}.json`, JSON.stringify(document)]] : [],
  );
  const directory = folder(Object.fromEntries(files));
  const supported = documents.map((document, at) => ({
    version: names?.[at] ?? `${at + 1}.0.0`,
    ...(document && { openapi: join(directory, `v${at + 1}.json`) }),
    ...(at === 0 && accept && { accept }),
  }));
  const changes = config.changes?.map((change) => ({
    description: 'A change.',
    ...(!change.flag && { since: '2.0.0' }),
    ...change,
  }));
  return { ...config, changes, versions: { ...versions, supported } };
}

export async function loadWith(documents, config) {
  return (await loadSnapshot(configWith(documents, config), 'app')).snapshot;
}

/** The verdict on the oldest version. */
export async function verifyWith(documents, config) {
  return (await verifyConfig(await loadWith(documents, config)))[0];
}

export const list = (items, more = {}) => ({ type: 'array', items, ...more });
export const empty = { responses: { 204: {} } };
export const having = (...parameters) => ({ ...empty, parameters });

/** The verdict on one endpoint, through one change with these operations. */
export function verifyRoute(older, newer, ops, route = 'POST /a') {
  const changes = ops.length > 0 ? [{ route, ops }] : [];
  return verifyWith([api({ [route]: older }), api({ [route]: newer })], { changes });
}
