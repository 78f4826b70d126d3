import type { ConfigPaths } from '../../../core/openapi/config-paths.js';
import type { DocumentedEndpoint, Parameter } from '../../../core/openapi/endpoints.js';
import { fullPath, pathBelow, segmentsOf } from '../../../core/openapi/paths.js';
import type { Variant } from '../../../core/openapi/schema.js';
import type { Plan } from '../../../core/shape/change-set.js';
import type { Version } from '../../../core/versions/version.js';
import type { Versions } from '../../../core/versions/versions.js';
import { parseTarget } from '../../../http/target.js';
import { takes, textOf } from '../comparison/text.js';
import { listed, quoted } from '../comparison/words.js';
import type { Problem, Severity } from './finding.js';
import { filledIn } from './heads.js';
import type { Side, Translation } from './translation.js';

/** The start of an endpoint's path, up to the end of its version prefix. */
interface DocumentedPrefix {
  readonly text: string;
  /** Undefined where the document has a variable, like `/api/{version}`. */
  readonly version: string | undefined;
  readonly isStripped: boolean;
}

/**
 * Checks the places that carry the version, which the comparison of messages leaves out. The gateway has to take an
 * old request for the old version, and to name the newest as the newest document has it.
 */
export class VersionCheck {
  constructor(
    private readonly versions: Versions,
    private readonly paths: ConfigPaths,
    private readonly caller: Version,
  ) {}

  /** Whether the gateway reads the version from this parameter, and writes it there. */
  carriesVersion({ in: place, name }: Parameter): boolean {
    const { headers, parameters } = this.versions.fields;
    return (place === 'header' && headers.includes(name)) || (place === 'query' && parameters.includes(name));
  }

  /** Whether the newest document lists this endpoint under the prefix of an older version. */
  isOutdated(endpoint: DocumentedEndpoint): boolean {
    const text = this.#prefixOf(endpoint)?.version;
    return text !== undefined && this.#versionFor(text) !== this.versions.catalogue.newest;
  }

  problemsOf(older: Side, newer: Side, { isVersioned, plan }: Translation): Problem[] {
    return [
      ...this.#checkBase(older.endpoint),
      ...this.#checkPrefix(older.endpoint, newer.endpoint, isVersioned),
      ...(isVersioned ? [...this.#checkServed(older), ...this.#checkParameters(older, newer, plan)] : []),
    ];
  }

  #checkBase(endpoint: DocumentedEndpoint): Problem[] {
    const { unseenBase } = this.paths;
    const { base } = endpoint;
    if (unseenBase === undefined || base === '' || pathBelow(unseenBase, fullPath(endpoint))) return [];
    return problem(
      'warning',
      `old callers' paths start with ${base} and the newest with ${unseenBase}, but the config names neither.`,
      "Read the version from the path, with `versions.from: [path: PREFIX]`, or write a `moved` for the whole paths. If a proxy in front removes both, take them out of the documents' servers.",
    );
  }

  #checkPrefix(older: DocumentedEndpoint, newer: DocumentedEndpoint, isVersioned: boolean): Problem[] {
    const { prefixes, catalogue } = this.versions;
    const [sent, wanted] = [this.#prefixOf(older), this.#prefixOf(newer)];
    const kept = sent && !sent.isStripped ? sent.text : '';
    const arriving = isVersioned ? prefixes.withVersion(kept, catalogue.newest.label) : kept;
    // With `strip`, the newest document may have the callers' addresses or the service's.
    const expected = wanted && !wanted.isStripped ? wanted.text : '';
    if (isSamePath(arriving, expected)) return [];
    const isMisspelt = isVersioned && arriving === prefixes.withVersion(expected, catalogue.newest.label);
    return problem(
      'error',
      `the service gets a path with ${arriving ? `the prefix ${arriving}` : 'no version prefix'}, but its document has ${expected || 'none'}.`,
      isMisspelt
        ? 'Spell the newest version under versions.supported as its paths do.'
        : "Give the path source `strip: true`, and put the service's own prefix in the upstream's URL.",
    );
  }

  #checkServed({ document, endpoint }: Side): Problem[] {
    const { caller, versions } = this;
    const prefix = this.#prefixOf(endpoint);
    const parameters = endpoint.parameters.filter((each) => this.carriesVersion(each));
    const spellings = [
      prefix?.version === undefined ? undefined : [prefix.version],
      ...parameters.map(({ schema }) => listedValues(document.schemaOf(schema).variants)),
    ];
    const foreign = spellings.find((texts) => texts?.every((text) => this.#versionFor(text) !== caller));
    if (foreign) {
      return problem(
        'error',
        `old callers name the version ${listed(foreign.map(quoted))}, which the gateway does not serve as ${caller.label}.`,
        'Give each entry of versions.supported the name and the document of one version.',
      );
    }
    // Later versions' callers have to name theirs, but the first version's were often written before there was one.
    const isNamed =
      prefix || parameters.some(({ isRequired }) => isRequired) || versions.fields.mediaTypes.length > 0;
    if (isNamed || caller.index > 0 || versions.default === caller || versions.defaultFlag) return [];
    return problem(
      'warning',
      `old callers need not name their version, and are then served ${versions.default.label}.`,
      `Remove versions.default, or if every caller of ${caller.label} names it, make that a required parameter in its document.`,
    );
  }

  #checkParameters(older: Side, { document, endpoint }: Side, plan: Plan | undefined): Problem[] {
    const { fields, catalogue } = this.versions;
    const { label } = catalogue.newest;
    return endpoint.parameters
      .filter((each) => this.carriesVersion(each))
      .flatMap(({ in: place, name, isRequired, schema }) => {
        const sent = older.endpoint.parameters.find((each) => each.in === place && each.name === name);
        const isAlwaysSet = place === 'header' && name === fields.headers[0];
        const subject = `${place === 'query' ? 'query parameter' : place} ${name}`;
        const filled = plan && filledIn(plan, place, name);
        if (isRequired && !isAlwaysSet && !sent?.isRequired && filled === undefined) {
          return problem(
            'error',
            `${subject}: the service requires it, but the gateway sets it only for callers who send it.`,
            `In a change for the route, write \`${place}: { default: { ${name}: ${quoted(label)} } }\`.`,
          );
        }
        const { variants } = document.schemaOf(schema, { isText: true });
        const refused = [isAlwaysSet || sent ? label : undefined, isAlwaysSet ? undefined : filled].find(
          (text) => text !== undefined && !variants.some((each) => takes(each, text, TEXT)),
        );
        if (refused === undefined) return [];
        return problem(
          'error',
          `${subject}: the gateway sends ${quoted(refused)}, which the newest document does not allow.`,
          'Spell the newest version under versions.supported as the service reads it.',
        );
      });
  }

  #versionFor(text: string): Version | undefined {
    return this.versions.catalogue.ask(text)?.version;
  }

  #prefixOf(endpoint: DocumentedEndpoint): DocumentedPrefix | undefined {
    const { prefixes, catalogue } = this.versions;
    const [whole, below] = [this.paths.wholePathOf(endpoint), this.paths.pathOf(endpoint)].map(
      segmentsOf,
    ) as [string[], string[]];
    if (whole.length === below.length) return undefined;
    const text = `/${whole.slice(0, whole.length - below.length).join('/')}`;
    const read = (path: string) => {
      const target = parseTarget(path);
      return target && prefixes.split(target)?.prefix;
    };
    const isStripped = read(prefixes.withVersion(text, catalogue.newest.label))?.isStripped === true;
    return { text, version: read(text)?.version, isStripped };
  }
}

const TEXT: Variant = { type: 'string', isText: true };

function problem(severity: Severity, message: string, fix: string): Problem[] {
  return [{ severity, kind: 'version', direction: 'request', message, fix }];
}

/** A segment with a variable stands for any. */
function isSamePath(a: string, b: string): boolean {
  const [ours, theirs] = [segmentsOf(a), segmentsOf(b)];
  return (
    ours.length === theirs.length &&
    ours.every((segment, at) => segment === theirs[at] || `${segment}${theirs[at]}`.includes('{'))
  );
}

function listedValues(variants: readonly Variant[]): string[] | undefined {
  const isListed = variants.length > 0 && variants.every(({ values }) => values);
  return isListed ? variants.flatMap(({ values = [] }) => values.map(textOf)) : undefined;
}
