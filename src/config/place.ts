import { closest, distance } from 'fastest-levenshtein';

export type ConfigPath = readonly (string | number)[];

/** Something wrong with a config, before it has been given a file and a line. */
export interface Finding {
  severity: 'error' | 'warning';
  /** The kind of a warning. */
  code?: string;
  path: ConfigPath;
  message: string;
  fix: string;
  /** Point at the key rather than at its value. */
  onKey?: boolean;
  /**
   * The config entry that the finding says is missing. If that entry exists but has an error of its own, this
   * finding is dropped.
   */
  missing?: ConfigPath;
  /** For a misspelt key: the path of the key that was probably meant. */
  meant?: ConfigPath;
}

const SECTION_OF = {
  attribute: 'metadata',
  flag: 'flags',
  metric: 'metrics',
  resource: 'resources',
  segment: 'segments',
  upstream: 'upstreams',
} as const;

/** A position in the config. Compilers report through it and carry on, so that one run shows every error. */
export class Place {
  constructor(
    readonly findings: Finding[] = [],
    readonly path: ConfigPath = [],
  ) {}

  at(...keys: ConfigPath): Place {
    return new Place(this.findings, [...this.path, ...keys]);
  }

  error(message: string, fix: string, more?: Pick<Finding, 'onKey' | 'missing'>): void {
    this.findings.push({ severity: 'error', path: this.path, message, fix, ...more });
  }

  /** `code` names the kind of warning. Configs silence by it, so it never changes. See docs/warnings.md. */
  warn(code: string, message: string, fix: string, more?: Pick<Finding, 'onKey' | 'missing'>): void {
    this.findings.push({ severity: 'warning', code, path: this.path, message, fix, ...more });
  }

  /** Reports a name that refers to nothing. */
  unknown(
    kind: keyof typeof SECTION_OF | 'version' | 'variation',
    name: string,
    known: Iterable<string>,
  ): void {
    const message = `unknown ${kind} ${JSON.stringify(name)}`;
    const names = [...known];
    if (kind === 'variation') {
      this.error(message, suggest(name, names));
    } else if (kind === 'version') {
      const fix = names.length > 0 ? `Use one of: ${names.join(', ')}.` : 'List it under versions.supported.';
      this.error(message, fix, { missing: ['versions'] });
    } else {
      const fix = names.length > 0 ? suggest(name, names) : `Define it under ${SECTION_OF[kind]}.`;
      this.error(message, fix, { missing: [SECTION_OF[kind], name] });
    }
  }
}

const MAX_LISTED = 20;

/** The known name that `name` is probably a typo of. */
export function likelyMeant(name: string, known: readonly string[]): string | undefined {
  if (known.length === 0) return undefined;
  const nearest = known.find((each) => each.toLowerCase() === name.toLowerCase()) ?? closest(name, known);
  const isTypo = distance(name.toLowerCase(), nearest.toLowerCase()) <= Math.max(1, name.length / 3);
  return isTypo ? nearest : undefined;
}

/** The fix for a wrong name: the likely typo, or else the choices. */
export function suggest(name: string, known: readonly string[]): string {
  if (known.length === 0) return 'Remove it.';
  const meant = likelyMeant(name, known);
  if (meant !== undefined) return `Did you mean ${JSON.stringify(meant)}?`;
  return `Use one of: ${known.slice(0, MAX_LISTED).join(', ')}${known.length > MAX_LISTED ? ', …' : '.'}`;
}
