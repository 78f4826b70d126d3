import { cached } from './cached.js';
import type { OpenApiDocument } from './document.js';
import type { DocumentedEndpoint } from './endpoints.js';

/** Like `v2`, `v1beta1`, `2.1` and `2024-06-01`. */
const VERSION_SEGMENT = /^(v\d[\w.-]*|\d+(\.\d+)*|\d{4}-\d\d[\w-]*)$/i;

/** The path that callers send: the server's, then the endpoint's own. */
export function fullPath({ base, path }: DocumentedEndpoint): string {
  return base + path;
}

export function segmentsOf(path: string): string[] {
  return path.split('/').filter((segment) => segment !== '');
}

/**
 * The start of a document's paths, up to a segment that is a version, like `/api/v2`. Fewer than half of them may have
 * no version, like `/health`.
 */
export function versionPrefix({ endpoints }: OpenApiDocument): string | undefined {
  const prefixes = endpoints.flatMap((endpoint) => {
    const segments = segmentsOf(fullPath(endpoint));
    const end = segments.findIndex((segment) => VERSION_SEGMENT.test(segment));
    return end < 0 ? [] : `/${segments.slice(0, end + 1).join('/')}`;
  });
  return new Set(prefixes).size === 1 && prefixes.length > endpoints.length / 2 ? prefixes[0] : undefined;
}

/** The version prefixes of two documents, if these differ in the version alone. */
export function differingPrefixes(
  older: OpenApiDocument,
  newer: OpenApiDocument,
): [string, string] | undefined {
  const [from, to] = [versionPrefix(older), versionPrefix(newer)];
  if (from === undefined || to === undefined || from === to) return undefined;
  const stem = (prefix: string): string => prefix.slice(0, prefix.lastIndexOf('/'));
  return stem(from) === stem(to) ? [from, to] : undefined;
}

/** `path` without `prefix`. Undefined if it does not start with it. */
export function pathBelow(prefix: string, path: string): string | undefined {
  const [start, all] = [segmentsOf(prefix), segmentsOf(path)];
  const isBelow = start.every((segment, index) => all[index] === segment);
  return isBelow ? `/${all.slice(start.length).join('/')}` : undefined;
}

/** Whether an endpoint's path ends in a slash of its own. Many servers take `/orders/` and `/orders` for two paths. */
export function hasFinalSlash(path: string): boolean {
  return /[^/]\/+$/.test(path);
}

/** `path`, which stands for `endpoint`, with a final slash if that has one. */
export function withSlashOf(endpoint: DocumentedEndpoint, path: string): string {
  return path.replace(/(?<=[^/])\/*$/, hasFinalSlash(endpoint.path) ? '/' : '');
}

/** Path templates like `/widgets/{id}`, looked up by path. The most specific wins, as OpenAPI has it. */
export class TemplateTable<Value> {
  readonly #literals = new Map<string, TemplateTable<Value>>();
  /** By segment, with the parameters' names left out, like `{}.json`. */
  readonly #templates = new Map<string, TemplateTable<Value>>();
  /** By whether the template has a final slash. */
  readonly #values = new Map<boolean, Value>();

  add(template: string, value: Value): void {
    let table: TemplateTable<Value> = this;
    for (const segment of segmentsOf(template)) {
      const key = shapeOf(segment);
      const children = key.includes('{}') ? table.#templates : table.#literals;
      table = children.get(key) ?? new TemplateTable();
      children.set(key, table);
    }
    cached(table.#values, hasFinalSlash(template), () => value);
  }

  match(path: string): Value | undefined {
    return this.#match(segmentsOf(path), hasFinalSlash(path));
  }

  #match([segment, ...rest]: readonly string[], hasSlash: boolean): Value | undefined {
    if (segment === undefined) return this.#values.get(hasSlash) ?? this.#values.get(!hasSlash);
    const templates = [...this.#templates]
      .filter(([key]) => templatePattern(key).test(segment))
      .sort(([a], [b]) => b.length - a.length);
    for (const table of [this.#literals.get(segment), ...templates.map(([, each]) => each)]) {
      const found = table ? table.#match(rest, hasSlash) : undefined;
      if (found !== undefined) return found;
    }
    return undefined;
  }
}

/** A template without the names of its parameters, like `/widgets/{}`. */
export function shapeOf(template: string): string {
  return template.replace(/\{[^}]*\}/g, '{}');
}

export function parameterNames(template: string): string[] {
  return [...template.matchAll(/\{([^}]*)\}/g)].map(([, name]) => name as string);
}

/** The values that `path` gives the parameters of `template`, in order. */
export function parameterValues(template: string, path: string): string[] {
  return templatePattern(segmentsOf(template).join('/')).exec(segmentsOf(path).join('/'))?.slice(1) ?? [];
}

function templatePattern(template: string): RegExp {
  const literals = template.split(/\{[^}]*\}/).map((text) => text.replace(/\W/g, '\\$&'));
  return new RegExp(`^${literals.join('([^/]+)')}$`);
}
