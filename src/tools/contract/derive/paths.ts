import { cached } from '../../../core/openapi/cached.js';
import { parameterNames } from '../../../core/openapi/paths.js';
import type { Pattern } from '../../../http/pattern.js';
import type { Components } from './components.js';
import { listOf, type Mapping, withKeys } from './exact.js';
import type { WrittenOperation } from './operations.js';
import { freeName, METHODS } from './structure.js';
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
  // OpenAPI takes paths that differ only in the names of parameters for one.
  for (const each of operations) cached(byShape, each.path.replace(/\{[^}]*\}/g, '{}'), () => []).push(each);
  const link = (parameters: readonly unknown[]): unknown => components.link(parameters, 'parameters*');
  const ids = new Set<string>();
  const items = [...byShape.values()].flatMap((group) => {
    const paths =
      new Set(group.map(({ item }) => item)).size > 1 &&
      new Set(group.map(({ method }) => method)).size < group.length
        ? group.map(({ path }) => path)
        : [];
    return [...new Set(paths.length > 0 ? paths : [group[0]?.path as string])].map((path) => {
      const members = group
        .filter((each) => paths.length === 0 || each.path === path)
        .map((each) => fittedTo(path, each, components));
      const [{ item, shared }] = members as [Placed];
      const isShared = members.every(
        (each) => JSON.stringify(link(each.shared)) === JSON.stringify(link(shared)),
      );
      const written = members.map(({ method, operation, shared: own }) => {
        const id =
          operation.operationId === undefined ? undefined : freeName(`${operation.operationId}`, ids);
        if (id !== undefined) ids.add(id);
        const parameters =
          isShared || own.length === 0
            ? operation.parameters
            : merged(own, listOf(operation.parameters), components);
        return [method.toLowerCase(), withKeys(operation, { operationId: id, parameters })];
      });
      const cleared = Object.fromEntries(METHODS.map((method) => [method, undefined]));
      return [
        path,
        withKeys(item, {
          ...cleared,
          parameters: isShared && shared.length > 0 ? shared : undefined,
          ...Object.fromEntries(written),
        }),
      ];
    });
  });
  return Object.fromEntries(items);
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
  const { parameters } = placed.operation;
  return {
    ...placed,
    shared: placed.shared.flatMap(fit),
    operation: withKeys(placed.operation, { parameters: parameters && listOf(parameters).flatMap(fit) }),
  };
}

export function templateOf({ parts }: Pattern): string {
  return `/${parts.map(({ text, literal, suffix }) => (literal === undefined ? `{${text}}${suffix}` : text)).join('/')}`;
}

/** All that is known of an endpoint which the newest document no longer has. */
export function removedOperation(path: string, since: string): Mapping {
  const parameters = parameterNames(path).map((name) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  return withKeys(
    unknown({}, `What this endpoint takes and gives is not known, as it was removed in ${since}.`),
    {
      deprecated: true,
      parameters: parameters.length > 0 ? parameters : undefined,
      responses: { default: { description: 'Not known.' } },
    },
  );
}
