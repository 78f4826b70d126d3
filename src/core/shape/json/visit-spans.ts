import { CHANGED, Container, type Member } from './container.js';
import { editMembers } from './replay.js';
import { Span } from './span.js';
import type { Token } from './tape.js';
import type { TokenSource } from './token-source.js';
import type { Work } from './work.js';

/** How many members are visited between two places where the work can pause. */
const MEMBERS_PER_STEP = 512;

/** Gets a list whose only item is the edited member. Its token is CHANGED once any member has changed. True means stop. */
type Visit = (holder: Container, member: Token) => boolean | Work<boolean>;

/** Edits and visits the members of a span one at a time, so that only one is ever open. Returns whether it was stopped. */
export function* visitEdited(source: TokenSource, span: Span<Container>, visit: Visit): Work<boolean> {
  const { meter } = source.options;
  const small = new Container(source, undefined, [span.first]);
  const { objects } = meter;
  small.token = span.first;
  for (let member = span.first, count = 1; member < span.end; member = span.next(member), count++) {
    let holder = small;
    if (source.isLarge(span.valueToken(member))) {
      holder = yield* editMembers(source, span, [member]);
    } else {
      holder.values[0] = span.valueToken(member);
      holder.run(0, span.edits);
    }
    const result = visit(holder, member);
    const isStopped = typeof result === 'boolean' ? result : yield* result;
    meter.objects = objects;
    if (isStopped) return true;
    if (count % MEMBERS_PER_STEP === 0) yield;
  }
  return false;
}

/**
 * Whether the deferred edits in a value will change it. They are tried and their results dropped, as keeping those
 * would hold the value open whole.
 */
export function* willChange(source: TokenSource, value: Member | undefined): Work<boolean> {
  if (value instanceof Span) return value.edits.length > 0 && (yield* spanWillChange(source, value));
  if (!(value instanceof Container && value.isLarge)) return false;
  for (const member of value.values) if (yield* willChange(source, member)) return true;
  return false;
}

function* spanWillChange(source: TokenSource, span: Span<Container>): Work<boolean> {
  const isChanged = yield* tryEdits(source, span, ({ token, values: [value] }) => {
    return token === CHANGED || (value instanceof Container && value.isLarge && willChange(source, value));
  });
  if (!isChanged) span.dropEdits();
  return isChanged;
}

/** Like `visitEdited`, but the edits still have to run afterwards. */
export function* tryEdits(source: TokenSource, span: Span<Container>, visit: Visit): Work<boolean> {
  const { editing } = source;
  const { deferred, copied } = editing;
  editing.deferred = undefined;
  const isStopped = yield* visitEdited(source, span, visit);
  Object.assign(editing, { deferred, copied });
  return isStopped;
}
