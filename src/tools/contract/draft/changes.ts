import { cached } from '../../../core/openapi/cached.js';
import type { Content } from '../../../core/openapi/endpoints.js';
import type { JsonObject } from '../../../core/openapi/json.js';
import { bodySchema } from '../../../core/openapi/newest-document.js';
import { requestContent } from '../../../core/openapi/patches.js';
import type { Direction } from '../../../core/shape/resource.js';
import type { EndpointPair, Move } from './endpoints.js';
import { keyOf } from './guess.js';
import { changedStatus, compareHeads, type Documents, nameOf } from './heads.js';
import { bodyOperation, type Operation, reportsOf } from './operations.js';
import { type Inner, Pairs } from './pairs.js';
import { type Placed, Placement } from './placement.js';

/** One entry of `changes`, before it is written. Without a schema or routes, it holds moves. */
export interface DraftedChange {
  /** The name of a schema in the new document. */
  readonly schema?: string;
  readonly routes?: readonly string[];
  /** `in` and `statuses`. */
  readonly limits: JsonObject;
  readonly operations: readonly Operation[];
}

/** A change can be limited to any of these, so guesses are placed for each apart. */
const USES = ['request', 'success', 'error'] as const;

type Use = (typeof USES)[number];

interface Body {
  readonly endpoint: EndpointPair;
  readonly use: Use;
  /** What `statuses` has to list for it. Empty for a request. */
  readonly statuses: readonly string[];
  readonly inner: Inner;
}

/** The changes in the order in which they run: moves, then schemas from the inside out, then single endpoints. */
export function draftChanges(
  endpoints: readonly EndpointPair[],
  moves: readonly Move[],
  documents: Documents,
  onEndpoint: (done: number) => void,
): DraftedChange[] {
  const pairs = {
    request: new Pairs('request', documents.slots),
    response: new Pairs('response', documents.slots),
  };
  const bodies = endpoints.map((endpoint, done) => {
    onEndpoint(done);
    return bodiesOf(endpoint, documents, pairs);
  });
  const placements = new Map(
    USES.map((use) => [
      use,
      new Placement(bodies.flat().flatMap((body) => (body.use === use ? body.inner : []))),
    ]),
  );
  const ofRoutes = endpoints.flatMap((endpoint, at) => [
    ...bodyChanges(endpoint, bodies[at] as Body[], placements),
    { routes: [endpoint.route], limits: {}, operations: distinct(compareHeads(endpoint, documents)) },
  ]);
  const all = [
    { limits: {}, operations: moves.map(moveOperation) },
    ...schemaChanges(placements),
    ...joinRoutes(ofRoutes),
  ];
  return all.filter(({ operations }) => operations.length > 0);
}

function bodiesOf(
  endpoint: EndpointPair,
  { older, newer }: Documents,
  pairs: Record<Direction, Pairs>,
): Body[] {
  const { old, now } = endpoint;
  const innerOf = (direction: Direction, before: Content | undefined, after: Content | undefined): Inner => ({
    pairs: pairs[direction].of(bodySchema(older, before, direction), bodySchema(newer, after, direction)),
    way: [],
    oldWay: [],
  });
  const [oldSuccess, newSuccess] = changedStatus(endpoint) ?? [];
  const hasSuccess = [...now.responses.keys()].some((status) => status.startsWith('2'));
  const responses = [...now.responses].flatMap(([status, { content }]): Body | [] => {
    const before = [status === newSuccess ? oldSuccess : status, `${status[0]}xx`]
      .map((key) => old.responses.get(key ?? ''))
      .find(Boolean);
    if (!before || !/^[245]|^default$/.test(status)) return [];
    const statuses = status !== 'default' ? [status] : hasSuccess ? ['4xx', '5xx'] : ['2xx'];
    return {
      endpoint,
      use: statuses[0]?.startsWith('2') ? 'success' : 'error',
      statuses,
      inner: innerOf('response', before.content, content),
    };
  });
  return [
    {
      endpoint,
      use: 'request',
      statuses: [],
      inner: innerOf('request', requestContent(older, old), requestContent(newer, now)),
    },
    ...responses,
  ];
}

function schemaChanges(placements: ReadonlyMap<Use, Placement>): DraftedChange[] {
  const names = new Set([...placements.values()].flatMap(({ bySchema }) => [...bySchema.keys()]));
  return [...names].flatMap((schema) => {
    const present = USES.filter((use) => placements.get(use)?.bySchema.has(schema));
    const limitsOf = (uses: readonly Use[]): JsonObject => {
      const [inRequests, inResponses] = [uses.includes('request'), uses.some((use) => use !== 'request')];
      const isOneWay =
        inRequests !== inResponses && present.some((use) => (use === 'request') !== inRequests);
      const successes = uses.includes('success') || !present.includes('success') ? ['2xx'] : [];
      return {
        ...(isOneWay && { in: inRequests ? 'request' : 'response' }),
        ...(uses.includes('error') && { statuses: [...successes, '4xx', '5xx'] }),
      };
    };
    const guesses = new Map(present.map((use) => [use, placements.get(use)?.bySchema.get(schema) ?? []]));
    return byLimits(guesses, schema, limitsOf).map((change) => ({ schema, ...change }));
  });
}

function bodyChanges(
  { old, route }: EndpointPair,
  bodies: readonly Body[],
  placements: ReadonlyMap<Use, Placement>,
): DraftedChange[] {
  const limitsOf = (own: readonly Body[]): JsonObject => {
    const responses = own.filter(({ use }) => use !== 'request');
    const isEverySuccess = bodies.every((body) => body.use !== 'success' || own.includes(body));
    const statuses = [
      ...new Set(
        responses.flatMap((body) => (body.use === 'success' && isEverySuccess ? '2xx' : body.statuses)),
      ),
    ];
    return {
      ...(responses.length === 0 && { in: 'request' }),
      ...(responses.length === own.length && { in: 'response' }),
      ...(statuses.some((status) => status !== '2xx') && { statuses }),
    };
  };
  const guesses = new Map(bodies.map((body) => [body, placements.get(body.use)?.atTopOf(body.inner) ?? []]));
  return byLimits(guesses, nameOf(old), limitsOf).map((change) => ({ routes: [route], ...change }));
}

/** Joins the guesses that several places share. A new change starts wherever the next operation has other limits. */
function byLimits<Place>(
  guesses: ReadonlyMap<Place, readonly Placed[]>,
  target: string,
  limitsOf: (places: readonly Place[]) => JsonObject,
): DraftedChange[] {
  const shared = new Map<string, { all: Placed[]; places: Set<Place> }>();
  for (const [place, own] of guesses) {
    for (const guess of own) {
      const { all, places } = cached(shared, keyOf(guess), () => ({ all: [], places: new Set<Place>() }));
      all.push(guess);
      places.add(place);
    }
  }
  const entries = [...shared.values()].map(({ all, places }) => ({
    all,
    first: all[0] as Placed,
    limits: limitsOf([...places]),
  }));
  // A field is hidden last on the way back, after its content has been moved out.
  const rank = ({ level, edit }: Placed): number => 2 * level + Number(edit.kind !== 'hide');
  const limitsText = (entry: { limits: JsonObject }): string => JSON.stringify(entry.limits);
  entries.sort((a, b) => rank(a.first) - rank(b.first) || limitsText(a).length - limitsText(b).length);
  const changes: { limits: JsonObject; operations: Operation[] }[] = [];
  for (const entry of entries) {
    const last = changes.at(-1);
    const operation = bodyOperation(
      entry.first,
      entry.all.flatMap(({ origin }) => reportsOf(origin.edit, origin.schema ?? target)),
    );
    if (last && limitsText(last) === limitsText(entry)) last.operations.push(operation);
    else changes.push({ limits: entry.limits, operations: [operation] });
  }
  return changes;
}

/** Endpoints with the very same change share one. An endpoint's changes keep their order. */
function joinRoutes(changes: readonly DraftedChange[]): DraftedChange[] {
  const joined: { routes: string[]; limits: JsonObject; operations: Operation[] }[] = [];
  const byContent = new Map<string, number>();
  const lastOf = new Map<string, number>();
  for (const { routes: [route = ''] = [], limits, operations } of changes) {
    if (operations.length === 0) continue;
    const content = JSON.stringify([limits, operations.map(({ config, isSure }) => [config, isSure])]);
    const at = byContent.get(content) ?? -1;
    const known = at > (lastOf.get(route) ?? -1) ? joined[at] : undefined;
    if (known) {
      known.routes.push(route);
      known.operations = known.operations.map((each, index) => ({
        ...each,
        reports: [...each.reports, ...(operations[index]?.reports ?? [])],
      }));
    } else {
      byContent.set(content, joined.push({ routes: [route], limits, operations: [...operations] }) - 1);
    }
    lastOf.set(route, byContent.get(content) as number);
  }
  return joined;
}

/** A header may have been renamed in both requests and responses, and one operation does both. */
function distinct(operations: readonly Operation[]): Operation[] {
  return [...new Map(operations.map((each) => [JSON.stringify(each.config), each])).values()];
}

function moveOperation({ from, to, ...evidence }: Move): Operation {
  return {
    config: { moved: { from, to } },
    sentence: `${from} is now ${to}.`,
    ...evidence,
    reports: [{ schema: from, kind: 'endpoint', from, to }],
  };
}
