import { cached } from '../../../core/openapi/cached.js';
import type { OpenApiDocument } from '../../../core/openapi/document.js';
import type { DocumentedEndpoint } from '../../../core/openapi/endpoints.js';
import { bodySchema, routeOf } from '../../../core/openapi/newest-document.js';
import {
  fullPath,
  hasFinalSlash,
  parameterNames,
  pathBelow,
  segmentsOf,
  shapeOf,
  versionPrefix,
  withSlashOf,
} from '../../../core/openapi/paths.js';
import type { Evidence } from './guess.js';
import { folded, plainText } from './prose.js';
import type { Versioning } from './versions.js';

/** One endpoint, as the old and the new document have it. */
export interface EndpointPair {
  readonly old: DocumentedEndpoint;
  readonly now: DocumentedEndpoint;
  /** The pattern for its new address. */
  readonly route: string;
}

export interface Move extends Evidence {
  readonly from: string;
  readonly to: string;
}

interface Side {
  readonly endpoint: DocumentedEndpoint;
  readonly document: OpenApiDocument;
  /** As the config names it, after the move of a prefix if there is one. */
  readonly path: string;
}

/** Endpoints with the same text here are taken to be the same one. Empty text says nothing. */
const MOVE_SIGNALS: readonly (Evidence & { textOf(side: Side): string })[] = [
  {
    evidence: 'they have the same operationId',
    isSure: true,
    textOf: ({ endpoint }) => plainText(endpoint.node.at('operationId').value),
  },
  {
    evidence: 'the paths differ only in case or punctuation',
    isSure: true,
    textOf: ({ endpoint, path }) => `${endpoint.method} ${segmentsOf(pathKey(path)).map(folded)}`,
  },
  {
    evidence: 'they have the same method, summary and schemas',
    isSure: true,
    textOf: (side) => summaryOf(side) && schemasOf(side) && summaryOf(side) + schemasOf(side),
  },
  { evidence: 'they have the same method and summary', isSure: false, textOf: summaryOf },
  { evidence: 'they have the same method and schemas', isSure: false, textOf: schemasOf },
  {
    evidence: 'the path has lost one method and gained one',
    isSure: false,
    textOf: ({ path }) => pathKey(path),
  },
];

/** Finds each old endpoint in the new document, at its own address or at another. */
export function pairEndpoints(
  older: OpenApiDocument,
  newer: OpenApiDocument,
  { prefixes }: Versioning,
): { pairs: EndpointPair[]; moves: Move[] } {
  const [from, to] = prefixes ?? movedPrefix(older, newer);
  const sidesOf = (document: OpenApiDocument, prefix: string): Side[] =>
    document.endpoints.map((endpoint) => {
      const below = pathBelow(prefix, fullPath(endpoint));
      return {
        endpoint,
        document,
        path: below === undefined ? fullPath(endpoint) : `${prefixes ? '' : to}${below}`,
      };
    });
  const oldSides = sidesOf(older, from);
  const [lost, gained] = [new Set(oldSides), new Set(sidesOf(newer, to))];
  const pairs: EndpointPair[] = [];
  const pairUp = (old: Side, now: Side): void => {
    const route = routeOf(now.endpoint.method, now.path)?.text;
    if (route) pairs.push({ old: old.endpoint, now: now.endpoint, route });
  };
  const moves: Move[] = [];
  const addMove = (old: Side, now: Side, evidence: Evidence): boolean => {
    const [before, after] = [addressOf(old, old.path), addressOf(now, withNamesOf(old.path, now.path))];
    if (before && after) moves.push({ from: before, to: after, ...evidence });
    return before !== undefined && after !== undefined;
  };
  for (const [old, now] of takeMatches(
    lost,
    gained,
    ({ endpoint, path }) => `${endpoint.method} ${pathKey(path)}`,
  )) {
    pairUp(old, now);
    const isRoot = [old, now].some(({ endpoint }) => endpoint.path === '/');
    if (!isRoot && hasFinalSlash(old.endpoint.path) !== hasFinalSlash(now.endpoint.path))
      addMove(old, now, { evidence: 'the paths differ only in a final slash', isSure: true });
  }
  for (const { textOf, ...evidence } of MOVE_SIGNALS) {
    const withCount = (side: Side): string =>
      textOf(side) && `${parameterNames(side.path).length} ${textOf(side)}`;
    for (const [old, now] of takeMatches(lost, gained, withCount)) {
      if (addMove(old, now, evidence) && evidence.isSure) pairUp(old, now);
    }
  }
  // The first move that matches takes a request, so `/widgets/stats` has to come before `/widgets/{id}`.
  moves.sort((a, b) => parameterNames(a.from).length - parameterNames(b.from).length);
  const whole = {
    from: `${from}/*`,
    to: `${to}/*`,
    evidence: `the paths below these prefixes are the same${pathBelow(from, to) ? `. Callers of ${to} must name their version, or they are moved too` : ''}`,
    isSure: true,
  };
  return { pairs, moves: [...(prefixes || from === to ? [] : [whole]), ...moves] };
}

/** The starts of the two documents' paths, if more endpoints line up below them than without. */
function movedPrefix(older: OpenApiDocument, newer: OpenApiDocument): readonly [string, string] {
  const addresses = ({ endpoints }: OpenApiDocument, prefix: string): string[] =>
    endpoints.flatMap((each) => {
      const path = pathBelow(prefix, fullPath(each));
      return path === undefined ? [] : `${each.method} ${pathKey(path)}`;
    });
  const matchCount = ([from, to]: readonly [string, string]): number => {
    const known = new Set(addresses(newer, to));
    return addresses(older, from).filter((each) => known.has(each)).length;
  };
  const choices: (readonly [string, string])[] = [
    ['', ''],
    [older.endpoints[0]?.base ?? '', newer.endpoints[0]?.base ?? ''],
    [versionPrefix(older) ?? '', versionPrefix(newer) ?? ''],
  ];
  return choices.reduce((best, each) => (matchCount(each) > matchCount(best) ? each : best));
}

/** Removes from both sets, and returns, the sides that are alone on each side with their text. */
function takeMatches(lost: Set<Side>, gained: Set<Side>, textOf: (side: Side) => string): [Side, Side][] {
  const groups = new Map<string, [Side[], Side[]]>();
  for (const [at, sides] of [lost, gained].entries())
    for (const side of sides) cached(groups, textOf(side), (): [Side[], Side[]] => [[], []])[at]?.push(side);
  groups.delete('');
  return [...groups.values()].flatMap(([[old, ...otherOld], [now, ...otherNew]]): [Side, Side][] => {
    if (!old || !now || otherOld.length + otherNew.length > 0) return [];
    lost.delete(old);
    gained.delete(now);
    return [[old, now]];
  });
}

/** As one side of a move, where a final slash counts. */
function addressOf({ endpoint }: Side, path: string): string | undefined {
  const text = routeOf(endpoint.method, path)?.text;
  return text && withSlashOf(endpoint, text);
}

function pathKey(path: string): string {
  return shapeOf(`/${segmentsOf(path).join('/')}`);
}

/** A move needs the same parameters on both sides. Those that have changed their names go by position. */
function withNamesOf(oldPath: string, path: string): string {
  const [before, after] = [parameterNames(oldPath), parameterNames(path)];
  const unused = before.filter((name) => !after.includes(name));
  return path.replace(/\{([^}]*)\}/g, (whole, name) =>
    before.includes(name) ? whole : `{${unused.shift()}}`,
  );
}

function summaryOf({ endpoint }: Side): string {
  const summary = plainText(endpoint.node.at('summary').value);
  return summary && `${endpoint.method} ${summary}`;
}

/** The names of the schemas that it takes and gives. */
function schemasOf({ endpoint: { method, body, responses }, document }: Side): string {
  const success = [...responses].find(([status]) => status.startsWith('2'))?.[1];
  const bodies = [
    bodySchema(document, body?.content, 'request'),
    bodySchema(document, success?.content, 'response'),
  ];
  const names = bodies.map(({ variants }) =>
    variants.flatMap(({ name, items }) => name ?? items?.variants[0]?.name?.concat('[]') ?? []),
  );
  return names.flat().length > 0 ? `${method} ${names.join(' ')}` : '';
}
