import { Container, type Member, type Value } from './container.js';
import { Literal } from './literal.js';
import { Output } from './output.js';
import type { JsonSource } from './source.js';
import { Span } from './span.js';
import { TAPE, type Token } from './tape.js';

const { TOKEN_SIZE } = TAPE;

/* Work on a whole list, without an array of its items: millions of short ones take many times their text. */

/** How many pieces of a string are held in an array at one time. */
const PIECES_PER_CHUNK = 4096;

/** The memory of a Literal, apart from its text. */
const LITERAL_BYTES = 160;

/** Whether the value of any member passes `test`, which must not keep it. */
export function someMember({ source, values }: Container, test: (value: Value) => boolean): boolean {
  return values.some((member) => (member instanceof Span ? someInSpan(source, member, test) : test(member)));
}

/** Tests the members of a span as its deferred edits will leave them. */
function someInSpan(
  source: JsonSource,
  span: Span<Container>,
  test: (value: Value, member: Token) => boolean,
): boolean {
  const { meter } = source.options;
  const holder = new Container(source, undefined, [span.first]);
  const { objects } = meter;
  for (let member = span.first; member < span.end; member = span.next(member)) {
    holder.values[0] = span.valueToken(member);
    holder.run(0, span.edits);
    const passes = test(holder.values[0] as Value, member);
    meter.objects = objects;
    if (passes) return true;
  }
  return false;
}

/** A list to replace `list`, with only the items that `isKept` accepts. Undefined if that is all of them. */
export function filterItems(list: Container, isKept: (item: Value) => boolean): Container | undefined {
  const { source } = list;
  let dropped = 0;
  const hasItemsLeft = (span: Span<Container>): boolean => {
    const [first, before] = [span.first, dropped];
    const isDropped = new Uint8Array((span.end - first) / TOKEN_SIZE);
    someInSpan(source, span, (item, member) => {
      if (isKept(item)) return false;
      isDropped[(member - first) / TOKEN_SIZE] = 1;
      dropped++;
      return false;
    });
    if (dropped === before) return true;
    source.options.meter.addObjects(isDropped.length);
    return span.remove((member) => isDropped[(member - first) / TOKEN_SIZE] === 1);
  };
  const kept = list.values.filter((member: Member) =>
    member instanceof Span ? hasItemsLeft(member) : isKept(member),
  );
  if (dropped === 0 && kept.length === list.values.length) return undefined;
  const filtered = list.shallowCopy();
  filtered.values = kept;
  return filtered;
}

/** Joins texts with a separator. */
export class Joiner {
  readonly #chunks: string[] = [];
  #pieces: string[] = [];

  constructor(private readonly separator: string) {}

  add(text: string): void {
    if (this.#pieces.length === PIECES_PER_CHUNK) {
      this.#chunks.push(this.#pieces.join(this.separator));
      this.#pieces = [];
    }
    this.#pieces.push(text);
  }

  toString(): string {
    return [...this.#chunks, this.#pieces.join(this.separator)].join(this.separator);
  }
}

/** The list of the pieces of `text` between separators. */
export function splitText(source: JsonSource, text: string, separator: string): Value {
  const { largeSize, meter } = source.options;
  if (text.length > largeSize) return splitLargeText(source, text, separator);
  const items: Value[] = [];
  for (const piece of text.split(separator)) {
    meter.addObjects(LITERAL_BYTES);
    items.push(new Literal(piece));
  }
  return new Container(source, undefined, items);
}

/** Writes the list as JSON, some pieces at a time, and adds that to the source. */
function splitLargeText(source: JsonSource, text: string, separator: string): Token {
  const json = new Output(text.length * 3, source.options.meter);
  for (let start = 0; start <= text.length; ) {
    json.byte(start === 0 ? 0x5b : 0x2c);
    const pieces = text.slice(start).split(separator, PIECES_PER_CHUNK);
    json.text(JSON.stringify(pieces).slice(1, -1));
    for (const piece of pieces) start += piece.length + separator.length;
  }
  json.byte(0x5d);
  const list = source.append(json.toBytes());
  json.release(0);
  return list;
}
