import { type Child, h } from './dom.js';
import { plural } from './format.js';
import { badge, type Tone } from './parts.js';
import type { Overview } from './types.js';

type Degradation = Overview['degraded'][number];

/** The lines past this many are folded away, so that they do not push the page off a phone's screen. */
const MAX_UNFOLDED = 3;
const TONES: Record<Degradation['severity'], Tone> = { error: 'bad', warning: 'warn' };

/** The count of problems, in the colour of the worst. */
export function healthBadge({ degraded }: Overview): HTMLElement {
  const [worst] = degraded;
  return worst
    ? badge(plural(degraded.length, 'problem'), TONES[worst.severity])
    : badge('No problems', 'good');
}

/** One line for each problem, which links to the page that has the details. */
export function degradationLines({ degraded }: Overview): Child {
  const lines = degraded.map(({ kind, severity, message }) =>
    h('a', { class: `problem ${TONES[severity]}`, href: `#/${pageOf(kind)}` }, message),
  );
  // Folding a single line away would save no room.
  const folded = lines.length > MAX_UNFOLDED + 1 ? lines.splice(MAX_UNFOLDED) : [];
  return [
    lines,
    folded.length > 0 && h('details', {}, h('summary', {}, plural(folded.length, 'more problem')), folded),
  ];
}

function pageOf(kind: string): string {
  if (/^roll(out|back)-/.test(kind)) return 'rollouts';
  return kind === 'override-conflict' ? 'flags' : 'health';
}
