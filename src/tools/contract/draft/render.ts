import { cached } from '../../../core/openapi/cached.js';
import type { JsonObject } from '../../../core/openapi/json.js';
import { counted, listed } from '../comparison/words.js';
import { causeOf } from '../verify/causes.js';
import type { Finding } from '../verify/finding.js';
import type { DraftedChange } from './changes.js';
import { descriptionOf, type Operation } from './operations.js';
import { wordsOfName } from './prose.js';
import type { Versioning } from './versions.js';
import { comment, inline } from './yaml.js';

/** Up to this many endpoints with one change each get their own entry. More share a resource. */
const MAX_REPEATS = 2;

export interface Drafted {
  readonly files: readonly [string, string];
  readonly versioning: Versioning;
  readonly changes: readonly DraftedChange[];
}

export interface Rendered {
  readonly lines: readonly string[];
  /** The operations of each entry of `changes` that is not commented out. */
  readonly applied: readonly (readonly Operation[])[];
}

export function renderConfig({ files, versioning, changes }: Drafted): Rendered {
  const resources = new Resources();
  const applied: Operation[][] = [];
  const entries = changes.flatMap((change) =>
    resources.targetsOf(change).flatMap((target) =>
      [true, false].flatMap((isSure) => {
        const operations = change.operations.filter((each) => each.isSure === isSure);
        const keys = { since: versioning.to, ...target, ...change.limits };
        if (operations.length === 0) return [];
        if (isSure) applied.push(operations);
        // Each doubtful guess is a change of its own, so that it can be taken without the others.
        const blocks = isSure
          ? [renderChange(keys, operations)]
          : operations.map((each) => renderChange(keys, [each]).map((line) => `# ${line}`));
        return blocks.flatMap((block) => ['', ...block.map((line) => `  ${line}`)]);
      }),
    ),
  );
  const lines = [
    ...comment(`Drafted from ${files.join(' and ')}.`),
    '# Every operation is a guess, under a comment with its evidence. Doubtful ones are commented out.',
    '# Read them all: equal shapes do not prove equal meaning.',
    '',
    `listen: \${LISTEN:-127.0.0.1:8080} # 0.0.0.0:8080 takes traffic from other machines`,
    'admin:',
    `  listen: \${ADMIN_LISTEN:-127.0.0.1:9464}`,
    'upstreams:',
    `  api: \${UPSTREAM_URL:-http://127.0.0.1:3000} # your service, which speaks only the newest version`,
    '',
    ...renderVersions(versioning, files),
    ...(resources.lines.length > 0 ? ['', 'resources:', ...resources.lines] : []),
    ...(entries.length > 0 ? ['', 'changes:', ...entries.slice(1)] : []),
  ];
  return { lines, applied };
}

/** The list at the end: what `verify` finds in the draft, one entry for each cause. */
export function renderRemainder(findings: readonly Finding[]): string[] {
  const causes = new Map<string, Finding[]>();
  for (const finding of findings) cached(causes, causeOf(finding), () => []).push(finding);
  if (causes.size === 0)
    return ['', '# Nothing is left to do: "versiongate verify" finds no break in this draft.'];
  const entries = [...causes.values()].flatMap((all) => {
    const { severity, message, fix, direction } = all[0] as Finding;
    const endpoints = listed(
      all.flatMap(({ method, path }) => (method ? `${method} ${path}` : [])),
      'and',
    );
    const places = endpoints ? comment(`${direction ?? 'on'}: ${endpoints}`, '#     ') : [];
    // The message stays on one line, so that a search for what `verify` says finds it.
    return [
      '#',
      comment(`${severity}: ${message}`, '# ', Number.POSITIVE_INFINITY).join(),
      ...places,
      ...comment(`fix: ${fix}`, '#     '),
    ];
  });
  const heading = `Left for a person: ${counted(causes.size, 'finding')} of "versiongate verify". Mend each, or list it under accept.`;
  return ['', ...comment(heading), ...entries];
}

function renderVersions(
  { from, to, scheme, source, evidence }: Versioning,
  [older, newer]: Drafted['files'],
): string[] {
  return [
    'versions:',
    ...(scheme === 'semver' ? [] : [`  scheme: ${scheme}`]),
    `  from: [${source.in}: ${inline(source.name)}] ${comment(evidence, '', Number.POSITIVE_INFINITY)}`,
    '  supported:',
    ...[
      [from, older],
      [to, newer],
    ].flatMap(([version = '', file = '']) => [
      `    - version: ${inline(version)}`,
      `      openapi: ${inline(file)}`,
    ]),
  ];
}

function renderChange({ since = '', ...keys }: JsonObject, operations: readonly Operation[]): string[] {
  const description = descriptionOf(operations);
  return [
    `- since: ${inline(since)}`,
    ...Object.entries({ description, ...keys }).map(([key, value]) => `  ${key}: ${inline(value, true)}`),
    '  ops:',
    ...operations.flatMap(({ config, evidence, isSure }, at) => [
      ...(evidence === operations[at - 1]?.evidence
        ? []
        : comment(`${isSure ? 'Evidence' : 'Doubtful'}: ${evidence}.`, '    ')),
      ...Object.entries(config).map(([name, value]) => `    - ${name}: ${inline(value)}`),
    ]),
  ];
}

/** Names the resources that changes need, and collects their entries. */
class Resources {
  readonly lines: string[] = [];
  readonly #bySchema = new Map<string, string>();
  readonly #names = new Set<string>();

  /** The `resource` or `route` of each entry that a change is written as. */
  targetsOf({ schema, routes, limits }: DraftedChange): JsonObject[] {
    if (schema !== undefined) {
      const resource = cached(this.#bySchema, schema, () => {
        const name = this.#newName(wordsOfName(schema.split('.').at(-1) ?? '').join('-'));
        this.lines.push(`  ${inline(name)}: ${inline({ schema })}`);
        return name;
      });
      return [{ resource }];
    }
    if (!routes) return [{}];
    if (routes.length <= MAX_REPEATS) return routes.map((route) => ({ route }));
    const resource = this.#newName('endpoints');
    const bodies: JsonObject =
      limits.in === undefined ? { request: '$', response: '$' } : { [`${limits.in}`]: '$' };
    this.lines.push(
      `  ${resource}:`,
      '    at:',
      ...routes.map((route) => `      - ${inline({ route, ...bodies })}`),
    );
    return [{ resource }];
  }

  #newName(wanted: string): string {
    const stem = /^[a-z][a-z\d-]*$/.test(wanted) ? wanted : 'resource';
    let name = stem;
    for (let count = 2; this.#names.has(name); count++) name = `${stem}-${count}`;
    this.#names.add(name);
    return name;
  }
}
