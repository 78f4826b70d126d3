import { parse } from 'yaml';
import { Place } from '../../../src/config/place.js';
import { changeSchema, resourceSchema } from '../../../src/config/schema/changes.js';
import { compileChanges } from '../../../src/core/shape/change-set.js';
import { parseJson } from '../../../src/core/shape/json/document.js';
import { parsePattern } from '../../../src/http/pattern.js';
import { splitPath } from '../../../src/http/target.js';

/** Compiles `resources` and `changes`, given as YAML or as an object. The versions default to 1, 2 and 3. */
export function compile(config) {
  const given = typeof config === 'string' ? parse(config) : config;
  const versions = (given.versions ?? [1, 2, 3]).map(String);
  const resources = Object.entries(given.resources ?? {});
  const root = new Place();
  const set = compileChanges(
    {
      resources: Object.fromEntries(resources.map(([name, each]) => [name, resourceSchema.parse(each)])),
      changes: given.changes.map((change) => changeSchema.parse({ description: 'A change.', ...change })),
      hooks: new Map(),
      versions,
      versionIndex: (text) => (versions.includes(text) ? versions.indexOf(text) : undefined),
      routes: (given.routes ?? []).map(parsePattern),
    },
    root,
  );
  return { set, findings: root.findings, newest: versions.length - 1 };
}

export function run(program, text, depth = 200) {
  const document = parseJson(Buffer.from(text), depth);
  program?.run(document);
  return document.toBytes().toString();
}

/** Translates bodies between a caller (default: the oldest) and an upstream (default: the newest). */
export function translator(config, { request = 'POST /x', caller = 0, upstream, off = [] } = {}) {
  const { set, findings, newest } = compile(config);
  if (findings.length > 0) throw new Error(JSON.stringify(findings));
  const [method, path] = request.split(' ');
  const plan = set.endpoint(method, splitPath(path)).plan(caller, upstream ?? newest, off);
  return {
    plan,
    up: (text) => run(plan?.request, text, 1000),
    down: (text, status = 200) => run(plan?.response(status), text, 1000),
  };
}

/** One change to the whole body. */
export function withOps(ops, options) {
  const changes = [{ since: 2, route: '/x', ops: typeof ops === 'string' ? parse(`[${ops}]`) : ops }];
  return translator({ changes }, options);
}
