import type { Key } from './key.js';
import { TAPE, type Token } from './tape.js';
import type { TokenSource } from './token-source.js';

const { TOKEN_SIZE } = TAPE;

/*
 * Opened, a value takes up to eighty times the memory of its text. So a large container does not open its members:
 * it holds them as spans, and takes one out only when an edit names it. An edit for every member, as under `*` or
 * in a search by `where`, is deferred: it is stored in the spans, and runs on each member just before that member is
 * written and dropped.
 */

/** An edit that has yet to run, and the step of the program that it belongs to. */
export interface DeferredEdit<Parent> {
  readonly edit: (parent: Parent, index: number) => void;
  readonly step: number;
}

/** Consecutive members of a large container, still as they are in the source. Never empty. */
export class Span<Parent> {
  #edits: readonly DeferredEdit<Parent>[] = [];
  /** Tells the members that are no longer part of the span. */
  #isRemoved: ((member: Token) => boolean) | undefined = undefined;
  /** Keys that no member has, which saves a walk over all of them. */
  #absent: readonly Key[] = [];

  /** A member is named by its first token: its key, if it has one. */
  constructor(
    private readonly source: TokenSource,
    public first: Token,
    /** The token after the last member. */
    readonly end: Token,
    /** `value` is one member that has been taken out of a span, and still waits for its edits. */
    readonly holds: 'items' | 'entries' | 'value',
  ) {}

  /** The edits to run on each member, in order. */
  get edits(): readonly DeferredEdit<Parent>[] {
    return this.#edits;
  }

  /** Whether members have been removed from between others. */
  get hasGaps(): boolean {
    return this.#isRemoved !== undefined;
  }

  /** The number of bytes that the members have in the source, roughly. */
  get byteLength(): number {
    return this.source.start(this.end) - this.source.start(this.first);
  }

  defer(edit: DeferredEdit<Parent>['edit']): void {
    this.#setEdits([...this.#edits, { edit, step: this.source.editing.step }]);
  }

  /** Notes that the edits are being run, or have been handed on to other spans. */
  retire(): void {
    this.source.editing.deferred?.delete(this);
  }

  /** Forgets edits that have been run, and have changed nothing. */
  dropEdits(): void {
    this.retire();
    this.#edits = [];
  }

  valueToken(member: Token): Token {
    return this.holds === 'entries' ? member + TOKEN_SIZE : member;
  }

  /** The member after `member`, or `end`. */
  next(member: Token): Token {
    let at = this.source.after(this.valueToken(member));
    while (at < this.end && this.#isRemoved?.(at)) at = this.source.after(this.valueToken(at));
    return at;
  }

  *members(): Generator<Token> {
    for (let member = this.first; member < this.end; member = this.next(member)) yield member;
  }

  /** The last member with `key`, or -1. */
  lastWith(key: Key): Token {
    if (this.#absent.includes(key)) return -1;
    let last = -1;
    for (let at = this.first; at < this.end; at = this.next(at)) if (this.source.isKey(at, key)) last = at;
    if (last < 0) this.#absent = [...this.#absent, key];
    return last;
  }

  /** Removes all members with `key`. Returns false if no member is left. */
  omit(key: Key): boolean {
    const hasKey = (member: Token): boolean => this.source.isKey(member, key);
    // The removed members keep their edits in a span of their own, like all else that is dropped.
    if (this.#edits.length > 0) this.slice(this.first, this.end).remove((member) => !hasKey(member));
    return this.remove(hasKey);
  }

  /** Removes the members that `isRemoved` picks. Returns false if no member is left. */
  remove(isRemoved: (member: Token) => boolean): boolean {
    const earlier = this.#isRemoved;
    this.#isRemoved = earlier ? (member) => earlier(member) || isRemoved(member) : isRemoved;
    if (isRemoved(this.first)) this.first = this.next(this.first);
    return this.first < this.end;
  }

  /** The members from `first` up to `end`, with the same edits. */
  slice(first: Token, end: Token, holds = this.holds): Span<Parent> {
    const span = new Span<Parent>(this.source, first, end, holds);
    if (holds !== 'value') span.#isRemoved = this.#isRemoved;
    span.#absent = this.#absent;
    span.#setEdits(this.#edits);
    return span;
  }

  /** The value of one member: its token, or a span of its own if edits wait for it. */
  take(member: Token): Token | Span<Parent> {
    const value = this.valueToken(member);
    return this.#edits.length === 0 ? value : this.slice(value, this.source.after(value), 'value');
  }

  #setEdits(edits: readonly DeferredEdit<Parent>[]): void {
    this.#edits = edits;
    if (edits.length === 0) return;
    this.source.editing.deferred ??= new Set();
    this.source.editing.deferred.add(this);
  }
}
