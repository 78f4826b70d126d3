import { Container } from './container.js';
import type { Span } from './span.js';
import type { Token } from './tape.js';
import type { TokenSource } from './token-source.js';
import { finish, type Work } from './work.js';

/*
 * An edit is a plain function, which cannot pause. When one needs long work done, like a search through millions of
 * items, it throws that work. The work is then done with pauses, and the edits are run again from the start. They are
 * pure, so they ask for the same work in the same order, and this time get its result. Running them again costs
 * little, as what they do to the members of a large container is deferred.
 */

/** Work on more than this many times the size of a large value is long. */
const LONG_FACTOR = 8;

class LongWork {
  constructor(readonly work: Work<unknown>) {}
}

/**
 * For an edit: the result of `work` on `size` bytes. The result must not hold a container or a span, as those are
 * made anew when the edits run again.
 */
export function resultOf<T>(source: TokenSource, size: number, work: Work<T>): T {
  const { results } = source.editing;
  if (!results || size <= LONG_FACTOR * source.options.largeSize) return finish(work);
  const result = results.next();
  if (result.done) throw new LongWork(work);
  return result.value as T;
}

/** Runs `edit`, pausing in its long work. Each call of `edit` must start from tokens, and open its own containers. */
export function* replay(source: TokenSource, edit: () => Work<void> | undefined): Work<void> {
  const { editing } = source;
  const { meter } = source.options;
  const results: unknown[] = [];
  for (;;) {
    const { deferred, copied, step, results: outer } = editing;
    const { objects } = meter;
    editing.deferred = undefined;
    editing.results = results.values();
    try {
      yield* edit() ?? [];
      if (deferred) for (const span of editing.deferred ?? []) deferred.add(span);
      editing.deferred = deferred ?? editing.deferred;
      return;
    } catch (thrown) {
      if (!(thrown instanceof LongWork)) throw thrown;
      Object.assign(editing, { deferred, copied, step, results: undefined });
      results.push(yield* thrown.work);
      meter.objects = objects;
    } finally {
      editing.results = outer;
    }
  }
}

/** A list of some members of a span, on which its edits have run. Its token is CHANGED if they changed any. */
export function* editMembers(
  source: TokenSource,
  span: Span<Container>,
  members: readonly Token[],
): Work<Container> {
  let holder: Container | undefined;
  yield* replay(source, () => {
    holder = new Container(
      source,
      undefined,
      members.map((member) => span.valueToken(member)),
    );
    holder.token = span.first;
    for (const index of members.keys()) holder.run(index, span.edits);
  });
  return holder as Container;
}
