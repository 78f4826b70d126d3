import type { ConfigPath, Finding } from './place.js';
import { type Config, configSchema } from './schema/config.js';
import { checkSchema } from './schema-findings.js';

type Mapping = Record<string | number, unknown>;

/** Sections whose entries stand alone: one that is broken does not hide the errors of the others. */
const SECTIONS = new Set(['upstreams', 'metadata', 'flags', 'segments', 'routes', 'resources', 'changes']);

/**
 * A config checked against the schema. Broken parts are left out of `config`, so that the rest can still
 * be compiled and one run reports every error.
 */
export class Validation {
  readonly config: Config;
  readonly #findings: Finding[] = [];
  readonly #leftOut: ConfigPath[] = [];

  /** Takes `raw` over, and changes it. */
  constructor(raw: Mapping) {
    // A section with all its entries commented out reads as null.
    for (const key of Object.keys(raw)) if (raw[key] === null && key in configSchema.shape) delete raw[key];
    for (;;) {
      const { data, findings } = checkSchema(configSchema, this.#withoutBrokenParts(raw));
      if (data) {
        this.config = data;
        return;
      }
      this.#record(
        findings.map((finding) => this.#asWritten(finding)),
        raw,
      );
    }
  }

  /** The schema's findings, and those of `compiled` that do not merely echo them. */
  findingsWith(compiled: readonly Finding[]): Finding[] {
    const isEcho = ({ missing }: Finding): boolean =>
      missing !== undefined &&
      this.#leftOut.some((part) => startsWith(missing, part) || startsWith(part, missing));
    const own = compiled.filter((finding) => !isEcho(finding)).map((finding) => this.#asWritten(finding));
    return [...this.#findings, ...own];
  }

  #record(findings: Finding[], raw: Mapping): void {
    const unknownKeys = findings.filter((finding) => finding.onKey);
    for (const { path } of unknownKeys) {
      const parent = path.slice(0, -1).reduce((value, key) => value[key] as Mapping, raw);
      delete parent[path.at(-1) as string];
    }
    const isRetry = this.#findings.length > 0;
    for (const finding of findings) {
      const part = finding.path.slice(0, SECTIONS.has(finding.path[0] as string) ? 2 : 1);
      // A misspelt key is one error, not also a missing key.
      const isMisspelt = unknownKeys.some(
        (key) =>
          key !== finding && key.fix.includes(`"${finding.path.at(-1)}"?`) && startsWith(key.path, part),
      );
      if (!isRetry && !(isMisspelt && !finding.onKey)) this.#findings.push(finding);
      const meant = /^Did you mean "(.*)"\?$/.exec(finding.fix)?.[1];
      if (!finding.onKey || (meant && finding.path.length > 1)) this.#leftOut.push(part);
      else if (meant) this.#leftOut.push([meant]);
    }
  }

  #withoutBrokenParts(raw: Mapping): Mapping {
    const isKept = (...path: ConfigPath): boolean =>
      !this.#leftOut.some((part) => part.length === path.length && startsWith(part, path));
    const sections = Object.entries(raw).filter(([section]) => isKept(section));
    return Object.fromEntries(
      sections.map(([section, value]) => {
        if (!this.#leftOut.some((part) => part[0] === section)) return [section, value];
        if (Array.isArray(value)) return [section, value.filter((_, index) => isKept(section, index))];
        return [
          section,
          Object.fromEntries(Object.entries(value as Mapping).filter(([key]) => isKept(section, key))),
        ];
      }),
    );
  }

  /** Leaving a list's entry out moves the later ones up; this moves a finding back. */
  #asWritten(finding: Finding): Finding {
    const [section, position, ...rest] = finding.path;
    if (section === undefined || typeof position !== 'number') return finding;
    const gaps = new Set(
      this.#leftOut.filter((part) => part[0] === section).map((part) => part[1] as number),
    );
    const index = [...gaps].sort((a, b) => a - b).reduce((at, gap) => (gap <= at ? at + 1 : at), position);
    return { ...finding, path: [section, index, ...rest] };
  }
}

function startsWith(path: ConfigPath, prefix: ConfigPath): boolean {
  return prefix.every((key, index) => key === path[index]);
}
