import { formatPath } from './config-error.js';
import { type Finding, likelyMeant, type Place } from './place.js';
import type { SilenceConfig } from './schema/silence.js';

/** The entry of `silence` that covers a finding. Errors have no code, so none covers them. */
export function silencerOf(finding: Finding, entries: readonly SilenceConfig[]): SilenceConfig | undefined {
  return entries.find(({ warning, at }) => warning === finding.code && isWithin(finding, at));
}

function isWithin(finding: Finding, at: string): boolean {
  const path = formatPath(finding.path);
  return path === at || path.startsWith(`${at}.`) || path.startsWith(`${at}[`);
}

/** Warns of entries that cover nothing: left in place, one could later hide a warning that nobody has read. */
export function warnOfUnusedSilence(
  entries: readonly SilenceConfig[],
  findings: readonly Finding[],
  place: Place,
): void {
  const used = new Set(findings.map((finding) => silencerOf(finding, entries)));
  const remaining = findings.filter((finding) => finding.code && !silencerOf(finding, entries));
  for (const [index, entry] of entries.entries()) {
    if (used.has(entry)) continue;
    const message = `this entry silences no ${entry.warning} warning at ${entry.at}`;
    place.at(index).warn('unused-silence', message, fixFor(entry, remaining));
  }
}

function fixFor({ warning, at }: SilenceConfig, remaining: readonly Finding[]): string {
  const elsewhere = remaining.find(({ code }) => code === warning);
  if (elsewhere) return `Remove it, or point it at ${formatPath(elsewhere.path)}, which has that warning.`;
  const codesHere = remaining.filter((finding) => isWithin(finding, at)).map(({ code }) => code as string);
  const meant = likelyMeant(warning, codesHere) ?? codesHere[0];
  return meant === undefined ? 'Remove it.' : `Remove it, or name ${meant}, which is the warning there.`;
}
