import { Container, type Member, type Value } from './container.js';
import { editMembers, resultOf } from './replay.js';
import { Span } from './span.js';
import { TAPE, type Token } from './tape.js';
import type { TokenSource } from './token-source.js';
import { BYTES_PER_STEP, finish, type Work } from './work.js';

const { TOKEN_SIZE } = TAPE;

/* Work on a whole list, without an array of its items: millions of short ones take many times their text. */

/** It must not keep the value. `member` is where an item of a span is in the source. */
type Test = (value: Value, member?: Token) => boolean;

/** For an edit: whether the value of any member passes `test`. */
export function someMember(container: Container, test: Test): boolean {
  if (!container.isLarge) return (container.values as Value[]).some((value) => test(value));
  return resultOf(container.source, spannedBytes(container), searchMembers(container, test));
}

/** The number of members. A span stands at one position, but may have many. */
export function countMembers({ values }: Container): number {
  let count = 0;
  for (const member of values) {
    if (member instanceof Span) for (const _ of member.members()) count++;
    else count++;
  }
  return count;
}

/** Whether a container has exactly `size` members. */
export function hasMembers(container: Container, size: number): boolean {
  let count = 0;
  if (!container.isLarge) return container.values.length === size;
  return !finish(searchMembers(container, () => ++count > size)) && count === size;
}

/** Like `someMember`, as work that can pause. */
export function* searchMembers({ source, values }: Container, test: Test): Work<boolean> {
  for (const member of values)
    if (member instanceof Span ? yield* searchSpan(source, member, test) : test(member)) return true;
  return false;
}

/** The size of the members that are still in spans. */
export function spannedBytes({ values }: Container): number {
  return values.reduce<number>((sum, member) => sum + (member instanceof Span ? member.byteLength : 0), 0);
}

/** Tests the members of a span as its deferred edits will leave them. */
export function* searchSpan(source: TokenSource, span: Span<Container>, test: Test): Work<boolean> {
  const { meter } = source.options;
  const { objects } = meter;
  for (let member = span.first; member < span.end; ) {
    if (source.isLarge(span.valueToken(member))) {
      const holder = yield* editMembers(source, span, [member]);
      member = test(holder.values[0] as Value, member) ? FOUND : span.next(member);
    } else {
      member = searchSmallMembers(source, span, member, test);
    }
    meter.objects = objects;
    if (member === FOUND) return true;
    yield;
  }
  return false;
}

const FOUND = -1;

/** Tests members from `first` up to the next large one or the end of a step. Returns the next member, or FOUND. */
function searchSmallMembers(source: TokenSource, span: Span<Container>, first: Token, test: Test): Token {
  const { meter } = source.options;
  const holder = new Container(source, undefined, [first]);
  const { objects } = meter;
  const stop = source.start(first) + BYTES_PER_STEP;
  let member = first;
  for (; member < span.end && source.start(member) < stop; member = span.next(member)) {
    const token = span.valueToken(member);
    if (source.isLarge(token)) break;
    holder.values[0] = token;
    holder.run(0, span.edits);
    if (test(holder.values[0] as Value, member)) return FOUND;
    meter.objects = objects;
  }
  return member;
}

/** A list to replace `list`, with only the items that `isKept` accepts. Undefined if that is all of them. */
export function filterItems(list: Container, isKept: (item: Value) => boolean): Container | undefined {
  const { source, values } = list;
  const dropped = list.isLarge
    ? resultOf(source, spannedBytes(list), findDropped(list, isKept))
    : values.map((item) => !isKept(item as Value));
  if (!dropped.some(Boolean)) return undefined;
  const filtered = list.shallowCopy();
  filtered.values = values.filter((member: Member, at) => {
    const marks = dropped[at] as boolean | Uint8Array;
    if (typeof marks === 'boolean') return !marks;
    const span = member as Span<Container>;
    const { first } = span;
    source.options.meter.addObjects(marks.length);
    return span.remove((item) => marks[(item - first) / TOKEN_SIZE] === 1);
  });
  return filtered;
}

/** For each position of a list, whether it is dropped. A span that loses items has a mark at the token of each. */
function* findDropped(
  { source, values }: Container,
  isKept: (item: Value) => boolean,
): Work<(boolean | Uint8Array)[]> {
  const dropped: (boolean | Uint8Array)[] = [];
  for (const member of values) {
    if (!(member instanceof Span)) {
      dropped.push(!isKept(member));
      continue;
    }
    let marks: Uint8Array | undefined;
    yield* searchSpan(source, member, (item, token) => {
      if (isKept(item)) return false;
      marks ??= new Uint8Array((member.end - member.first) / TOKEN_SIZE);
      marks[((token as Token) - member.first) / TOKEN_SIZE] = 1;
      return false;
    });
    dropped.push(marks ?? false);
  }
  return dropped;
}
