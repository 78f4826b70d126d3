import { type Finder, type Matches, noMatches, type Position } from './finder.js';
import type { Container } from './json/container.js';
import type { Span } from './json/span.js';
import type { Token } from './json/tape.js';
import { tryEdits } from './json/visit-spans.js';
import type { Work } from './json/work.js';

/*
 * A search in a large body is as a rule deferred until the body is written. These searches do not wait for that: they
 * look into the spans at once, one member at a time.
 */

/** A span that a search has come to. */
interface ReachedSpan {
  readonly parent: Container;
  readonly span: Span<Container>;
  readonly position: Position;
}

/** All matches in a document. Only the members that lead to one are taken out of their spans. */
export function* findAll(finder: Finder, holder: Container): Work<Matches> {
  const searched = new Set<Container>();
  for (;;) {
    const { matches, spans } = search(finder, holder, finder.start, { expandsMatches: true });
    const picked = new Map<Container, Map<Span<Container>, Token[]>>();
    for (const reached of spans) {
      const { parent, span } = reached;
      if (searched.has(parent)) continue;
      const members = yield* membersWithMatches(finder, reached);
      if (members.length > 0) picked.set(parent, (picked.get(parent) ?? new Map()).set(span, members));
    }
    if (picked.size === 0) return matches;
    for (const { parent } of spans) searched.add(parent);
    // A member that is taken out may be large, and have spans of its own for the next round.
    for (const [parent, members] of picked) parent.takeOutEdited(members);
  }
}

function* membersWithMatches(finder: Finder, { parent, span, position }: ReachedSpan): Work<Token[]> {
  const members: Token[] = [];
  yield* tryEdits(parent.source, span, (edited, member) => {
    const { matches } = search(finder, edited, position);
    if (matches.parents.length > 0 || matches.hasDeferred) members.push(member);
    return false;
  });
  return members;
}

/** Whether any match lies inside another. */
export function* hasNestedMatches(finder: Finder, holder: Container, from = finder.start): Work<boolean> {
  const { matches, spans } = search(finder, holder, from);
  if (matches.enclosing.length > 0 || (from.isInsideMatch && matches.parents.length > 0)) return true;
  for (const { span, position } of spans)
    if (yield* tryEdits(holder.source, span, (edited) => hasNestedMatches(finder, edited, position)))
      return true;
  return false;
}

/** Searches the only member of `holder`, as far as it is not in spans. */
function search(
  finder: Finder,
  holder: Container,
  from: Position,
  { expandsMatches = false } = {},
): { matches: Matches; spans: ReachedSpan[] } {
  const matches = noMatches();
  const spans: ReachedSpan[] = [];
  finder.find(holder, 0, from, matches, {
    expandsMatches,
    onSpan: (parent, span, position) => spans.push({ parent, span, position }),
  });
  return { matches, spans };
}
