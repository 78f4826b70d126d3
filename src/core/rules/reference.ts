import { attributesOf, type EvaluationContext, isObject } from './context.js';
import { USER_KIND } from './model.js';

export type Reader = (context: EvaluationContext) => unknown;

export type AttributePath = readonly [string, ...string[]];

/* Where LaunchDarkly's SDKs disagree on odd references (`a//b`, `/a/`, `/~1a`), these follow the Node one. */
const INVALID = /^\/$|\/\/|^\/.*~[^01]|~$/;

function unescapePart(part: string): string {
  return part.startsWith('~') ? part : part.replaceAll('~1', '/').replaceAll('~0', '~');
}

/**
 * Parses an attribute reference; undefined if it is invalid. Data without a context kind is in LaunchDarkly's
 * older format, where a name is never a path.
 */
export function parseReference(
  reference: string | null | undefined,
  contextKind: string | null | undefined,
): AttributePath | undefined {
  if (!reference) return undefined;
  if (!contextKind) return [reference];
  if (INVALID.test(reference)) return undefined;
  if (!reference.startsWith('/')) return [reference];
  const [first = '', ...rest] = reference.slice(1).split('/').map(unescapePart);
  return [first, ...rest];
}

export function compileReader(path: AttributePath, contextKind: string | null | undefined): Reader {
  const kind = contextKind || USER_KIND;
  const [name] = path;
  if (name === '_meta') return () => undefined;
  if (path.length > 1 || name in Object.prototype) {
    return (context) => path.reduce<unknown>(ownProperty, attributesOf(context, kind));
  }
  if (name === 'anonymous') {
    return (context) => {
      const attributes = attributesOf(context, kind);
      return attributes && (attributes.anonymous ?? false);
    };
  }
  return (context) => attributesOf(context, kind)?.[name];
}

function ownProperty(parent: unknown, name: string): unknown {
  return isObject(parent) && Object.hasOwn(parent, name) ? parent[name] : undefined;
}
