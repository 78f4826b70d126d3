import RandExp from 'randexp';

const MAX_REPEATS = 100_000;

/** Strings that are likely to match `pattern`: a shortest one, and some in which each repeat is `length` or longer. */
export function patternSamples(pattern: string, length: number): string[] {
  const counts = [...pattern.matchAll(/\{(\d+)/g)].map(([, count]) => Number(count) || 1);
  const openRepeats = pattern.match(/[*+]|,\d*\}/g)?.length ?? 0;
  const extras = [0, length - 1, length, 3].filter(
    (extra) =>
      extra >= 0 && counts.reduce((a, b) => a * b, (extra + 1) ** Math.min(openRepeats, 3)) <= MAX_REPEATS,
  );
  try {
    return extras.map((extra) => sampleWith(pattern, extra));
  } catch {
    // Documents have patterns from other dialects. A plain string may still fit.
    return [];
  }
}

function sampleWith(pattern: string, extra: number): string {
  const generator = new RandExp(pattern);
  let budget = MAX_REPEATS;
  generator.max = extra;
  // The generator picks characters, branches and counts with this, so the same pattern gives the same string.
  generator.randInt = (from, to) => {
    if (--budget < 0) throw new RangeError('The sample is too long.');
    return Math.min(to, from + extra);
  };
  return generator.gen();
}
