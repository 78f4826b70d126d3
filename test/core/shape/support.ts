import { parse } from 'yaml';
import { Place } from '../../../src/config/place.js';
import { changeSchema, resourceSchema } from '../../../src/config/schema/changes.js';
import { Body } from '../../../src/core/shape/body.js';
import { compileChanges } from '../../../src/core/shape/change-set.js';
import { FORMATS } from '../../../src/core/shape/formats/table.js';
import { Meter } from '../../../src/core/shape/json/meter.js';
import { finish } from '../../../src/core/shape/json/work.js';
import { parsePattern } from '../../../src/http/pattern.js';
import { splitPath } from '../../../src/http/target.js';

/** Compiles `resources` and `changes`, given as YAML or as an object. The versions default to 1, 2 and 3. */
export function compile(config, hooks = new Map()) {
  const given = typeof config === 'string' ? parse(config) : config;
  const versions = (given.versions ?? [1, 2, 3]).map(String);
  const resources = Object.entries(given.resources ?? {});
  const root = new Place();
  const set = compileChanges(
    {
      resources: Object.fromEntries(resources.map(([name, each]) => [name, resourceSchema.parse(each)])),
      changes: given.changes.map((change) => changeSchema.parse({ description: 'A change.', ...change })),
      hooks,
      versions,
      versionIndex: (text) => (versions.includes(text) ? versions.indexOf(text) : undefined),
      routes: (given.routes ?? []).map(parsePattern),
    },
    root,
  );
  return { set, findings: root.findings, newest: versions.length - 1 };
}

export const LIMITS = { body: 10 * 2 ** 20, depth: 200, memory: 256 * 2 ** 20 };

/** Reshapes as the gateway does, so failures are BodyErrors. */
export async function reshape(program, text, { format = 'json', limits = {}, allowance, call = {} } = {}) {
  return new Body(Buffer.from(text), FORMATS[format], { ...LIMITS, ...limits }, allowance).reshape(
    program,
    call,
  );
}

/** An allowance without a limit, which notes the most that it has held. */
export function countingAllowance() {
  const allowance = {
    held: 0,
    peak: 0,
    reserve(bytes) {
      allowance.held += bytes;
      allowance.peak = Math.max(allowance.peak, allowance.held);
    },
    release(bytes) {
      allowance.held -= bytes;
    },
  };
  return allowance;
}

/** Runs a program without hooks at once. A value with more bytes than `largeSize` gets its edits deferred. */
export function runOn(program, bytes, { format = 'json', maxDepth = 200, largeSize = 8192 } = {}) {
  const document = finish(
    FORMATS[format].parse(bytes, { maxDepth, largeSize, meter: new Meter(LIMITS.memory) }),
  );
  return finish(program.run(document, {}));
}

export function run(program, text, maxDepth = 200) {
  return program ? runOn(program, Buffer.from(text), { maxDepth }).bytes.toString() : text;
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
