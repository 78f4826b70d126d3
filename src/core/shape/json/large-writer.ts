import { CHANGED, Container, type Value } from './container.js';
import type { Key } from './key.js';
import { editMembers } from './replay.js';
import { Span } from './span.js';
import { SpanWriter } from './span-writer.js';
import type { Token } from './tape.js';
import { BYTES_PER_STEP, type Work } from './work.js';
import type { Writer } from './writer.js';

/** Finishes the edits that have been run on a batch of members, which for a hook means calling it. */
export type AfterEdits = () => Promise<void> | undefined;

/** The most members that are open at once while `AfterEdits` runs. */
const BATCH_SIZE = 256;

/** Writes a large value in steps, and runs its deferred edits on the way. Its methods return whether it changed. */
export class LargeWriter {
  /** The bytes that have been read since the last pause. */
  #progress = 0;

  constructor(
    private readonly writer: Writer,
    private readonly afterEdits: AfterEdits | undefined,
  ) {}

  *write(root: Value): Work<boolean> {
    const { source, output } = this.writer;
    const hasChanged = yield* this.#member(undefined, root);
    // Edits also run on what a later edit dropped, so that errors and counts do not depend on a body's size.
    const { length } = output;
    for (const span of source.editing.deferred ?? []) {
      yield* this.#span(span as Span<Container>, undefined);
      output.length = length;
    }
    return hasChanged;
  }

  *#member(key: Token | Key | undefined, value: Value): Work<boolean> {
    const { writer } = this;
    const { output } = writer;
    // A new container may hold a large one, so only one that is small and unchanged is written in one go.
    if (!(value instanceof Container && (value.isLarge || value.token === CHANGED))) {
      writer.member(key, value);
      return false;
    }
    if (key !== undefined) writer.key(key);
    const start = output.length;
    const { keys, values } = value;
    let hasChanged = false;
    output.byte(keys ? 0x7b : 0x5b);
    for (const [index, member] of values.entries()) {
      if (index > 0) output.byte(0x2c);
      const work =
        member instanceof Span ? this.#span(member, keys?.[index]) : this.#member(keys?.[index], member);
      if (yield* work) hasChanged = true;
    }
    output.byte(keys ? 0x7d : 0x5d);
    if (hasChanged || value.token === CHANGED) return true;
    // Only now is it known that nothing changed, and that the white space must stay.
    output.length = start;
    writer.value(value.token);
    return false;
  }

  *#span(span: Span<Container>, key: Token | Key | undefined): Work<boolean> {
    const { source, output } = this.writer;
    const members = new SpanWriter(this.writer, span, key);
    let hasChanged = false;
    span.retire();
    while (members.at < span.end) {
      const from = source.start(members.at);
      const written = output.length;
      if (!this.afterEdits && !source.isLarge(span.valueToken(members.at))) members.writeSmallMembers();
      else if (yield* this.#batch(span, members)) hasChanged = true;
      this.#progress += Math.max(source.start(members.at) - from, output.length - written);
      if (this.#progress < BYTES_PER_STEP) continue;
      this.#progress = 0;
      yield;
    }
    return hasChanged || members.hasChanged;
  }

  /** Edits and writes the next members together: one that is large, or as many small ones as a hook takes. */
  *#batch(span: Span<Container>, members: SpanWriter): Work<boolean> {
    const { source, output } = this.writer;
    const { meter } = source.options;
    const { objects } = meter;
    const stop = source.start(members.at) + BYTES_PER_STEP;
    const batch: Token[] = [];
    do {
      batch.push(members.at);
      members.at = span.next(members.at);
    } while (
      this.afterEdits &&
      members.at < span.end &&
      source.start(members.at) < stop &&
      batch.length < BATCH_SIZE
    );
    const holder = yield* editMembers(source, span, batch);
    const pending = this.afterEdits?.();
    if (pending) yield pending;
    let hasChanged = holder.token === CHANGED;
    for (const [index, member] of batch.entries()) {
      if (member > span.first) output.byte(0x2c);
      if (yield* this.#member(members.keyOf(member), holder.values[index] as Value)) hasChanged = true;
    }
    meter.objects = objects;
    return hasChanged;
  }
}
