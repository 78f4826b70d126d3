import { cached } from '../../../core/openapi/cached.js';
import { METHODS } from '../../../core/openapi/endpoints.js';
import { parameterNames, shapeOf } from '../../../core/openapi/paths.js';
import type { Pattern } from '../../../http/pattern.js';
import type { Components } from './components.js';
import { listOf, type Mapping, withKeys } from './exact.js';
import type { WrittenOperation } from './operations.js';
import { freeName } from './structure.js';
import { unknown } from './unknowns.js';

/** An operation of the old version, and the path item of the newest document that it comes from. */
export interface Placed extends WrittenOperation {
  readonly method: string;
  readonly path: string;
  readonly item: Mapping;
}

/** `paths`, in the order of `operations`. */
export function writePaths(operations: readonly Placed[], components: Components): Mapping {
  const byShape = new Map<string, Placed[]>();
  for (const each of operations) cached(byShape, shapeOf(each.path), () => []).push(each);
  const items = new Map<string, Placed[]>();
  for (const group of byShape.values()) {
    // OpenAPI takes paths of one shape for one. They stay apart only where the newest document has a method twice.
    const isOne = new Set(group.map(({ method }) => method)).size === group.length;
    for (const each of group)
      cached(items, isOne ? (group[0] as Placed).path : each.path, () => []).push(each);
  }
  const ids = new Set<string>();
  return Object.fromEntries(
    [...items].map(([path, group]) => [
      path,
      writeItem(
        group.map((each) => fittedTo(path, each, components)),
        ids,
        components,
      ),
    ]),
  );
}

/** `ids` has the operation ids that are taken: one endpoint may have had two addresses. */
function writeItem(members: readonly Placed[], ids: Set<string>, components: Components): Mapping {
  const [{ item, shared }] = members as [Placed];
  const textOf = (parameters: readonly unknown[]): string =>
    JSON.stringify(components.link(parameters, 'parameters*'));
  const isShared = members.every((each) => textOf(each.shared) === textOf(shared));
  const written = members.map(({ method, operation, shared: own }) => {
    const id = operation.operationId === undefined ? undefined : freeName(`${operation.operationId}`, ids);
    if (id !== undefined) ids.add(id);
    const parameters =
      isShared || own.length === 0
        ? operation.parameters
        : merged(own, listOf(operation.parameters), components);
    return [method.toLowerCase(), withKeys(operation, { operationId: id, parameters })];
  });
  return withKeys(item, {
    ...Object.fromEntries(METHODS.map((method) => [method, undefined])),
    parameters: isShared && shared.length > 0 ? shared : undefined,
    ...Object.fromEntries(written),
  });
}

function merged(shared: readonly unknown[], own: readonly unknown[], components: Components): unknown[] {
  const identity = (entry: unknown): string =>
    `${components.contentOf(entry).in} ${components.contentOf(entry).name}`;
  return [...shared.filter((entry) => !own.some((each) => identity(each) === identity(entry))), ...own];
}

/** An operation with just the path parameters that `path` has, under its names for them. */
function fittedTo(path: string, placed: Placed, components: Components): Placed {
  const [names, ownNames] = [parameterNames(path), parameterNames(placed.path)];
  const fit = (entry: unknown): unknown[] => {
    const parameter = components.contentOf(entry);
    if (parameter.in !== 'path') return [entry];
    const name = names[ownNames.indexOf(`${parameter.name}`)];
    return name === undefined ? [] : [name === parameter.name ? entry : { ...parameter, name }];
  };
  const [shared, own] = [placed.shared, listOf(placed.operation.parameters)].map((list) =>
    list.flatMap(fit),
  ) as [unknown[], unknown[]];
  const declared = [...shared, ...own]
    .map((entry) => components.contentOf(entry))
    .filter((each) => each.in === 'path');
  const missing = names
    .filter((name) => !declared.some((each) => each.name === name))
    .map((name) => ({ name, in: 'path', required: true, schema: { type: 'string' } }));
  const parameters = [...missing, ...own];
  return {
    ...placed,
    shared,
    operation: withKeys(placed.operation, { parameters: parameters.length > 0 ? parameters : undefined }),
  };
}

export function templateOf({ parts }: Pattern): string {
  return `/${parts.map(({ text, literal, suffix }) => (literal === undefined ? `{${text}}${suffix}` : text)).join('/')}`;
}

/** All that is known of an endpoint which the newest document no longer has. */
export function removedOperation(since: string): Mapping {
  return {
    ...unknown({}, `What this endpoint takes and gives is not known, as it was removed in ${since}.`),
    deprecated: true,
    responses: { default: { description: 'Not known.' } },
  };
}
