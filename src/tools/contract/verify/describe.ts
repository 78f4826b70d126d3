import { cached } from '../../../core/openapi/cached.js';
import type { Variant } from '../../../core/openapi/schema.js';
import { hasBrackets } from '../../../core/openapi/styles.js';
import type { Direction } from '../../../core/shape/resource.js';
import type { Mismatch, MismatchKind } from '../comparison/mismatch.js';
import type { Hop, Traced } from '../comparison/trace.js';
import type { Description } from './finding.js';
import { fixFor } from './fixes.js';

const SIDES = {
  request: { sender: 'old callers', accepts: 'the service accepts only' },
  response: { sender: 'the service', accepts: 'old callers expect' },
};

const PARTS: Record<string, string> = {
  path: 'path parameter',
  query: 'query parameter',
  header: 'header',
  cookie: 'cookie',
};

type Sentence = (mismatch: Mismatch, direction: Direction) => string;

const sendsOther: Sentence = ({ sent, accepted, certainty }, direction) => {
  const { sender, accepts } = SIDES[direction];
  const doubt = certainty === 'undecidable' ? ' Whether the one implies the other cannot be decided.' : '';
  return `${sender} may send ${sent}, but ${accepts} ${accepted?.replace(/^only /, '')}.${doubt}`;
};

const SENTENCES: Record<MismatchKind, Sentence> = {
  type: (mismatch, direction) =>
    mismatch.certainty === 'caution'
      ? `it is sent as ${mismatch.sent}, and is now read as a string.`
      : sendsOther(mismatch, direction),
  null: sendsOther,
  enum: sendsOther,
  bound: sendsOther,
  pattern: sendsOther,
  format: sendsOther,
  branch: sendsOther,
  'ambiguous-branch': sendsOther,
  required: ({ sent }, direction) =>
    direction === 'request'
      ? `the service requires it, but old callers ${sent === 'never' ? 'do not send it' : 'may leave it out'}.`
      : `old callers count on it, but it ${sent === 'never' ? 'is missing' : 'may be missing'}.`,
  'forbidden-field': (mismatch, direction) => {
    if (mismatch.key === undefined) return sendsOther(mismatch, direction);
    return direction === 'request'
      ? 'old callers may send it, but the service rejects it.'
      : 'the service may send it, but old callers allow no such field.';
  },
  'removed-field': (_, direction) =>
    direction === 'request'
      ? 'old callers may send it, but the service no longer reads it.'
      : 'it was optional, and old callers now never get it.',
  style: ({ sent, accepted }) => `it is written like ${sent}, but is read like ${accepted}.`,
  default: ({ sent, accepted }) =>
    `for old callers who leave it out, the default was ${sent} and is now ${accepted}.`,
  unconvertible: ({ sent }, direction) =>
    `${SIDES[direction].sender} may send a value that the gateway fails on: ${sent}.`,
  undecided: ({ sent, certainty }) =>
    certainty === 'possible'
      ? `${sent}, which only an example can decide.`
      : `nothing can be proved, as ${sent}.`,
};

/** By the subject of the message. One mismatch may be on hundreds of endpoints. */
const fixes = new WeakMap<Mismatch, Map<string, string>>();

/** Puts a mismatch into words. Those with one cause get one message, on whichever endpoint they are. */
export function describeMismatch({ mismatch, hops }: Traced, direction: Direction): Description {
  const [{ key: part = 'body' } = {}, ...inner] = hops;
  const { owner, path } = nearestNamed(inner, mismatch, direction);
  const field = pathText(inner);
  const schemaField = owner && (path.length > 0 ? `${owner}.${pathText(path)}` : owner);
  const inBody = schemaField ?? (inner.length > 0 ? `${direction} field ${field}` : `the ${direction} body`);
  const subject = part === 'body' ? inBody : `${PARTS[part]} ${field}`;
  const target = part === 'body' ? { owner, field: pathText(path) } : { field: parameterName(inner) };
  return {
    kind: mismatch.kind,
    direction,
    in: part,
    field,
    schemaField,
    message: `${subject}: ${SENTENCES[mismatch.kind](mismatch, direction)}`,
    fix: cached(
      cached(fixes, mismatch, () => new Map()),
      subject,
      () => fixFor(mismatch, { ...target, direction, part, parent: hops.at(-1) }),
    ),
  };
}

/** Like `filter[status]` or `ids[]`, as a change names it. */
function parameterName(hops: readonly Hop[]): string {
  const end = hops.findIndex(({ key }) => key === undefined);
  const named = end < 0 ? hops : hops.slice(0, end);
  const { sent, accepted, key = '' } = named.at(-1) ?? {};
  const isList = [sent, accepted]
    .map((side) => side?.properties?.get(key))
    .find(Boolean)
    ?.schema.variants.some((each) => hasBrackets(each.spells ?? each));
  return named.map((hop, at) => (at === 0 ? hop.key : `[${hop.key}]`)).join('') + (isList ? '[]' : '');
}

/** For a mismatch that the changes would mend, if the body were JSON. */
export function describeUnshapedBody(mediaType: string, direction: Direction): Description {
  return {
    kind: 'media-type',
    direction,
    in: 'body',
    field: '$',
    message: `the ${direction} body: as ${mediaType} it needs the changes too, but the gateway does not reshape that type.`,
    fix: `Let the service handle the old shape in ${mediaType}, or list the route under accept.`,
  };
}

/** For a mismatch in an error response that the changes would mend, if they applied to its status. */
export function describeUncoveredStatus({ mismatch, hops }: Traced): Description {
  const { owner, path } = nearestNamed(hops.slice(1), mismatch, 'response');
  return {
    kind: 'status',
    direction: 'response',
    in: 'body',
    field: pathText(hops.slice(1, hops.length - path.length)),
    message: `${owner ?? 'the body'}: error responses hold it too, but its changes apply only to successes.`,
    fix: 'Give those changes `statuses: [2xx, 4xx, 5xx]`.',
  };
}

/** Like `data.*.price`, as a config writes it. */
export function pathText(hops: readonly Pick<Hop, 'key'>[]): string {
  const steps = hops.map(({ key }) => {
    if (key === undefined) return '.*';
    return /^[^.[\]"\s*]+$/.test(key) && !/^(\d+|\$)$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
  });
  return steps.join('').replace(/^\./, '') || '$';
}

/** The innermost named schema on the way, by its old name, and the path from there. */
function nearestNamed(
  hops: readonly Hop[],
  { variant, key: ownKey, kind }: Mismatch,
  direction: Direction,
): { owner?: string; path: readonly Hop[] } {
  const isAboutObject = ownKey === undefined && variant.properties && kind !== 'branch' && kind !== 'type';
  if (isAboutObject && variant.name) return { owner: variant.name, path: [] };
  for (let at = hops.length - 1; at >= 0; at--) {
    const { sent, accepted, key } = hops[at] as Hop;
    if (sent.type !== 'object') continue;
    const sides: (Variant | undefined)[] = direction === 'request' ? [sent, accepted] : [accepted, sent];
    const owner = sides.flatMap((side) => side?.properties?.get(key ?? '')?.owner ?? side?.name ?? [])[0];
    if (owner !== undefined) return { owner, path: hops.slice(at) };
  }
  return { path: hops };
}
