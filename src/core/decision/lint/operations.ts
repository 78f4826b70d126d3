import type { Place } from '../../../config/place.js';
import type { ChangeConfig } from '../../../config/schema/changes.js';
import type { Config } from '../../../config/schema/config.js';
import type { OperationConfig } from '../../../config/schema/operations.js';
import type { Pattern } from '../../../http/pattern.js';
import { type Path, parsePath, sharedLength } from '../../shape/path.js';
import type { Compiled } from './compiled.js';

/** Warns of operations that can never alter anything. */
export function lintOperations({ config }: Compiled, root: Place): void {
  for (const [index, change] of config.changes.entries()) {
    const place = root.at('changes', index);
    for (const [at, operation] of change.ops.entries()) lintOperation(operation, place.at('ops', at));
    warnOfStaleFields(change.ops, place.at('ops'));
    warnIfNoBody(change, config, place);
    if (change.route?.method === 'PATCH') warnOfUnusedDefaults(change.ops, place.at('ops'));
  }
}

function lintOperation(operation: OperationConfig, place: Place): void {
  const { scale, status, moved, query } = operation;
  const warnOfNoEffect = (key: string, message: string): void =>
    place.at(key).warn('no-effect', message, 'Correct it, or remove the operation.', { onKey: true });
  if (scale && Number(scale.by) === 1) warnOfNoEffect('scale', 'scaling by 1 changes nothing');
  if (status && status.from === status.to) warnOfNoEffect('status', 'from and to are the same status');
  if (moved && moved.from.text === moved.to.text) warnOfNoEffect('moved', 'from and to are the same address');

  const pointer = fieldsOf(operation).old.find((field) => /^#?\/\w/.test(field));
  if (pointer) {
    const fix = `Write ${pointer.replace(/^#?\//, '').replaceAll('/', '.')}, or ["${pointer}"] for a key with slashes.`;
    place.warn('unmatchable-name', `${pointer} is read as one key, not as a JSON Pointer`, fix);
  }
  const parameter = [query?.rename?.from, query?.rename?.to].find((name) => name?.startsWith('?'));
  if (parameter)
    place
      .at('query')
      .warn('unmatchable-name', `no request has a query named ${parameter}`, `Write ${parameter.slice(1)}.`);
}

/** The body fields that an operation expects to find, and those that it creates. */
function fieldsOf({ rename, add, append, remove, values, convert, scale, split, join }: OperationConfig): {
  old: string[];
  created: string[];
} {
  const fields = (...all: unknown[]): string[] => all.flat().filter((each) => typeof each === 'string');
  return {
    old: fields(rename?.from, (remove ?? values ?? convert ?? scale)?.field, split?.from, join?.from),
    created: fields(rename?.to, add?.field, append?.field, split?.to, join?.to),
  };
}

/** Each operation sees the body as the one before left it, so a field's old name is gone after its rename. */
function warnOfStaleFields(operations: readonly OperationConfig[], place: Place): void {
  let gone: { path: Path; from: string; to: string }[] = [];
  for (const [index, operation] of operations.entries()) {
    const { old, created } = fieldsOf(operation);
    for (const field of old) {
      const stale = gone.find(({ path }) => isWithin(parsePath(field) ?? [], path));
      if (!stale) continue;
      place
        .at(index)
        .warn(
          'renamed-field',
          `${field} is no longer there: an earlier operation renamed ${stale.from} to ${stale.to}`,
          'Use the new name, or put this operation first.',
        );
    }
    const [from, to] = [old[0], created[0]];
    // Under a condition, the rename may leave the field where it is.
    if (operation.rename && from && to && !operation.when)
      gone.push({ path: parsePath(from) ?? [], from, to });
    const createdPaths = created.map((field) => parsePath(field) ?? []);
    // A hook may put any field back, and removing an item of a list shifts the next into its place.
    gone = gone.filter(
      ({ path, from }) =>
        !operation.code &&
        !/\.\d+$/.test(from) &&
        !createdPaths.some((each) => isWithin(each, path) || isWithin(path, each)),
    );
  }
}

function isWithin(path: Path, outer: Path): boolean {
  return sharedLength(path, outer) === outer.length;
}

function warnOfUnusedDefaults(operations: readonly OperationConfig[], place: Place): void {
  for (const [index, { add }] of operations.entries()) {
    if (add?.default === undefined || add.patch !== undefined) continue;
    const message = 'a default is not filled in on PATCH, where it would overwrite the stored value';
    place.at(index, 'add', 'default').warn('no-effect', message, 'Remove it, or add "patch: true".');
  }
}

function warnIfNoBody(change: ChangeConfig, { resources }: Config, place: Place): void {
  const isGet = (route: Pattern | undefined): boolean => route?.method === 'GET';
  const editsFields = change.ops.some((operation) => Object.values(fieldsOf(operation)).flat().length > 0);
  if (
    !editsFields ||
    change.ops.some(({ moved, rename }) => moved || typeof (rename?.from ?? '') !== 'string')
  )
    return;
  const { at = [], where } = change.resource === undefined ? {} : (resources[change.resource] ?? {});
  const isOnlyInGetRequests = change.route
    ? isGet(change.route) && change.in === 'request'
    : !where && at.length > 0 && at.every(({ route, response }) => isGet(route) && response === undefined);
  if (!isOnlyInGetRequests) return;
  place
    .at(change.route ? 'in' : 'resource')
    .warn(
      'no-effect',
      'this change edits only the bodies of GET requests, which usually have none',
      'For what the service sends back, write response. For a query parameter, use the query operation.',
    );
}
