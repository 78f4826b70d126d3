import { Caller } from '../../core/decision/caller.js';
import type { Snapshot } from '../../core/decision/snapshot.js';
import { normalise } from '../../core/rules/attribute-types.js';
import { parseTarget, type Target } from '../../http/target.js';

const ROOT = parseTarget('/') as Target;

/** The consumer key for a context without a `targetingKey`. */
const ANONYMOUS = 'anonymous';

/**
 * Makes a Caller from an OpenFeature context. The config's `metadata` applies to it: types, tables and
 * defaults.
 */
export function callerOf(snapshot: Snapshot, context: Record<string, unknown>): Caller {
  const { targetingKey, apiVersion, method, path, ...given } = context;
  const key = textOf(targetingKey);
  for (const [name, value] of Object.entries(given)) if (value instanceof Date) given[name] = value.toJSON();
  const [keyAttribute] = snapshot.config.context.key;
  if (keyAttribute !== undefined) given[keyAttribute] ??= key;
  const caller = new Caller(snapshot, {
    method: 'GET',
    target: ROOT,
    headers: {},
    address: ANONYMOUS,
    body: undefined,
    attributes: given,
  });
  // Replace the placeholder method and path, so that rules match only what the context itself gives.
  Object.assign(
    caller.requestMetadata.context,
    { method: textOf(method), path: textOf(path) },
    key && { key },
  );
  setVersion(caller, textOf(apiVersion));
  return caller;
}

function setVersion(caller: Caller, asked: string | undefined): void {
  const { versions } = caller.snapshot;
  if (asked === undefined) {
    if (versions) caller.resolveVersion(versions);
    return;
  }
  const normalised = versions ? versions.catalogue.ask(asked)?.normalised : normalise('semver', asked);
  caller.requestMetadata.context.apiVersion = textOf(normalised);
}

function textOf(value: unknown): string | undefined {
  return typeof value === 'number' || (typeof value === 'string' && value !== '') ? String(value) : undefined;
}
