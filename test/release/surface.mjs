/* Lists what users can depend on. Each function gives lines of text, from a release and from the current code alike. */
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';

export const run = promisify(execFile);
export const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'));
export const matches = (text, pattern) => [...text.matchAll(pattern)].map(([, first]) => first);
const sorted = (lines) => [...new Set(lines)].sort();

/** Every key, like `routes[].match` or `flags.*.enabled`, and every enum value, like `log.level=warn`. */
export function configKeys(schema) {
  function* walk(node, path, refs) {
    if (typeof node !== 'object') return;
    if (node.$ref && !refs.includes(node.$ref)) {
      const target = node.$ref
        .split('/')
        .slice(1)
        .reduce((parent, key) => parent[key], schema);
      yield* walk(target, path, [...refs, node.$ref]);
    }
    for (const value of node.enum ?? ('const' in node ? [node.const] : [])) yield `${path}=${value}`;
    for (const branch of [node.anyOf, node.oneOf, node.allOf].flat()) yield* walk(branch, path, refs);
    for (const [key, child] of Object.entries(node.properties ?? {})) {
      const childPath = path ? `${path}.${key}` : key;
      yield childPath;
      yield* walk(child, childPath, refs);
    }
    for (const item of [node.items].flat()) yield* walk(item, `${path}[]`, refs);
    yield* walk(node.propertyNames, `${path}.<key>`, refs);
    yield* walk(node.additionalProperties, `${path}.*`, refs);
  }
  return sorted(walk(schema, '', []));
}

/** The package's subpaths, and the values that Node finds in each module, like `versiongate/rules createEvaluator`. */
export async function exportedValues(root) {
  const subpaths = Object.keys(readJson(root, 'package.json').exports).map(
    (path) => `versiongate${path.slice(1)}`,
  );
  const script = `for (const path of process.argv.slice(1))
    for (const name of Object.keys(await import(path))) console.log(path, name);`;
  const modules = subpaths.filter((path) => !path.endsWith('.json'));
  const { stdout } = await run(process.execPath, ['--input-type=module', '-e', script, ...modules], {
    cwd: root,
  });
  return sorted([...subpaths, ...stdout.trim().split('\n')]);
}

/** Each command, and each spelling of its options, like `explain --header <>`. */
export async function commands(root) {
  const bin = join(root, readJson(root, 'package.json').bin.versiongate);
  const help = async (...command) => (await run(process.execPath, [bin, ...command, '--help'])).stdout;
  const lines = [];
  for (const command of matches((await help()).split('Commands:')[1], /^ {2}(?!help)([a-z-]+)/gm)) {
    lines.push(command);
    for (const [, flags, value] of (await help(command)).matchAll(/^ {2}(-[\w-]+(?:, -[\w-]+)?)( <)?/gm))
      lines.push(...flags.split(', ').map((flag) => `${command} ${flag}${value ? ' <>' : ''}`));
  }
  return sorted(lines);
}

/** Each metric's type, and each label of its samples, from a scrape. */
export function metrics(text) {
  const labels = [...text.matchAll(/^(versiongate_\w+)\{(.*)\}/gm)].flatMap(([, name, pairs]) =>
    matches(pairs, /(\w+)="(?:[^"\\]|\\.)*"/g).map((label) => `${name}{${label}}`),
  );
  return sorted([...matches(text, /^# TYPE (versiongate_.*)/gm), ...labels]);
}

export const errorCodes = (statusOf) => sorted(Object.entries(statusOf).map((entry) => entry.join(' ')));

/** Every route of bd390ce's admin router, as a request that succeeds once the scenario has been played. */
const ADMIN_REQUESTS = [
  ...['/', '/assets/main.js', '/healthz', '/readyz', '/metrics'].map((path) => ['GET', path]),
  ...['overview', 'usage', 'flags', 'audit', 'rollouts'].map((path) => ['GET', `/api/${path}`]),
  ...['flags/default', 'flag-statuses/default/production'].flatMap((path) => [
    ['GET', `/api/v2/${path}`],
    ['GET', `/api/v2/${path}/beta`],
  ]),
  ['GET', '/api/v2/segments/default/production'],
  ['GET', '/api/v2/segments/default/production/partners'],
  ['GET', '/api/v2/auditlog'],
  ['GET', '/api/v2/auditlog/:id'],
  ['POST', '/api/explain', { url: '/widgets/1' }],
  ['PATCH', '/api/v2/flags/default/beta', []],
  ['PATCH', '/api/v2/segments/default/production/partners', []],
  ...['resume', 'pause', 'rollback', 'restart'].map((action) => [
    'POST',
    `/api/rollouts/checkout/${action}`,
    {},
  ]),
  ['DELETE', '/api/overrides/flags/beta'],
  ['DELETE', '/api/overrides/segments/partners'],
];

/** Each admin request, with the status that it gets. */
export async function adminRoutes({ admin, read }) {
  const [{ id }] = (await read('/api/audit')).entries;
  const lines = [];
  for (const [method, path, body] of ADMIN_REQUESTS) {
    const response = await admin(method, path.replace(':id', id), body);
    await response.text();
    lines.push(`${method} ${path} ${response.status}`);
  }
  return lines;
}
