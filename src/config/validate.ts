import type { ConfigPath, Finding } from './place.js';
import { type Config, configSchema } from './schema/config.js';
import { checkSchema } from './schema-findings.js';

/** Sections whose entries stand alone: one that is broken does not hide the errors of the others. */
const SECTIONS = new Set([
  'upstreams',
  'metadata',
  'flags',
  'segments',
  'sources',
  'routes',
  'resources',
  'changes',
]);

/**
 * A config checked against the schema. Broken parts are left out of `config`, so that the rest can still
 * be compiled and one run reports every error. A part is an entry of one of SECTIONS, or another top-level
 * key. The schema must judge each part alone, and need none: checks across parts belong to the compilers.
 */
export class Validation {
  readonly config: Config;
  readonly #findings: Finding[];
  readonly #leftOut: ConfigPath[] = [];

  constructor(raw: Record<string, unknown>) {
    // A section with all its entries commented out reads as null.
    const written = Object.fromEntries(
      Object.entries(raw).filter(([key, value]) => value !== null || !Object.hasOwn(configSchema.shape, key)),
    );
    const { data, findings } = checkSchema(configSchema, written);
    this.#findings = findings;
    if (data) {
      this.config = data;
      return;
    }
    // A part with an unknown key is kept without that key. If the key looks like a typo of a real one, the
    // whole part is left out, since it would be compiled without a setting that the user meant.
    const unknownKeys = findings.filter(({ onKey }) => onKey).map(({ path }) => path);
    const known = without(written, unknownKeys);
    const broken = checkSchema(configSchema, known).findings.map(({ path }) => path);
    const misspelt = findings.flatMap(({ meant }) => (meant ? [meant] : []));
    this.#leftOut = [...broken, ...misspelt].map(partOf);
    this.config = configSchema.parse(without(known, this.#leftOut));
  }

  /** All findings: the schema's, plus the compilers' except those that only follow from another error. */
  findingsWith(compiled: readonly Finding[]): Finding[] {
    const badVersions = compiled
      .map(({ path }) => path)
      .filter((path) => startsWith(path, ['versions', 'supported']) && path.at(-1) === 'version');
    const failed = [...this.#leftOut, ...badVersions];
    const isFollowOnError = (finding: Finding): boolean => {
      // Without its section, a condition on apiVersion is read in the wrong scheme.
      const missing = finding.missing ?? (finding.path.includes('apiVersion') ? ['versions'] : undefined);
      return !!missing && failed.some((part) => startsWith(missing, part) || startsWith(part, missing));
    };
    const own = compiled
      .filter((finding) => !isFollowOnError(finding))
      .map((finding) => this.#withOriginalIndex(finding));
    return [...this.#findings, ...own];
  }

  /**
   * Restores a finding's list index to that in the file, since leaving out a broken entry shifts later ones.
   */
  #withOriginalIndex(finding: Finding): Finding {
    const [section, position, ...rest] = finding.path;
    if (section === undefined || typeof position !== 'number') return finding;
    const gaps = new Set(this.#leftOut.filter(([key]) => key === section).map(([, gap]) => Number(gap)));
    let index = position;
    for (const gap of [...gaps].sort((a, b) => a - b)) if (gap <= index) index++;
    return { ...finding, path: [section, index, ...rest] };
  }
}

function partOf(path: ConfigPath): ConfigPath {
  return path.slice(0, SECTIONS.has(String(path[0])) ? 2 : 1);
}

/** A copy of `value` that lacks `paths`. The original may be shared, through a YAML alias. */
function without(value: unknown, paths: readonly ConfigPath[]): unknown {
  if (paths.length === 0) return value;
  const kept = Object.entries(value as object).flatMap(([key, item]): [string, unknown][] => {
    const below = paths.filter(([first]) => String(first) === key).map((path) => path.slice(1));
    return below.some((path) => path.length === 0) ? [] : [[key, without(item, below)]];
  });
  return Array.isArray(value) ? kept.map(([, item]) => item) : Object.fromEntries(kept);
}

function startsWith(path: ConfigPath, prefix: ConfigPath): boolean {
  return prefix.every((key, index) => key === path[index]);
}
