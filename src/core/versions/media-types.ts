import type { Place } from '../../config/place.js';
import { declaresBody, headerText, listMembers } from '../../http/headers.js';
import type { MetadataSource } from '../metadata/sources/source.js';
import { memoise } from '../rules/memoise.js';
import type { Catalogue } from './catalogue.js';

const TEMPLATE = /^([\w.+-]+\/[\w.+-]*)\{version\}([\w.+-]*)$/;
const WEIGHT = /;\s*q=([\d.]+)/i;
const CACHED_TEXTS = 1000;

/* These expressions find the version in one media type. The first group is what precedes it, the second is the version. */

/** For a `mediaType` source, such as `application/vnd.acme.{version}+json`. */
export function inTypeName(template: string, place: Place): RegExp | undefined {
  const [, before, after = ''] = TEMPLATE.exec(template) ?? [];
  if (before !== undefined)
    return new RegExp(`^(${escaped(before)})([\\w.-]+)(?=${escaped(after)}\\s*(?:;|$))`, 'i');
  const fix = 'Write it like "application/vnd.acme.{version}+json". For a parameter, use accept: NAME.';
  place.error(`${JSON.stringify(template)} is not a media type with a version`, fix);
  return undefined;
}

/** For an `accept` source, such as the `version` of `application/json; version=2`. */
export function inTypeParameter(name: string): RegExp {
  return new RegExp(`(;\\s*${escaped(name)}="?)([^;\\s"]+)`, 'i');
}

/** Reads the version from `Accept`, else from `Content-Type`. */
export function mediaTypeSource(template: string, expression: RegExp, catalogue: Catalogue): MetadataSource {
  const preferred = memoise(CACHED_TEXTS, (types) => preferredVersion(types, expression, catalogue));
  return {
    label: `media type ${template}`,
    header: 'Accept',
    otherHeader: 'Content-Type',
    read({ view: { headers } }) {
      const accepted = preferred(headerText(headers, 'accept') ?? '');
      if (accepted && !declaresBody(headers)) return accepted;
      const sent = preferred(headerText(headers, 'content-type') ?? '');
      // Give both, so that a body in one version is refused and not taken for a body in the other.
      return accepted && sent ? `${accepted},${sent}` : accepted || sent;
    },
  };
}

/** The version in the most preferred type that can be served (RFC 9110 §12.5.1), else in any. Empty if there is none. */
function preferredVersion(types: string, expression: RegExp, catalogue: Catalogue): string {
  let best = { text: '', rank: 0 };
  for (const type of listMembers(types)) {
    const text = expression.exec(type)?.[2];
    const weight = Math.min(Number(WEIGHT.exec(type)?.[1] ?? 1), 1);
    if (text === undefined || weight === 0) continue;
    const version = catalogue.recognise(text);
    const rank =
      weight + (version === undefined ? 0 : 1 + Number(catalogue.ask(version)?.version !== undefined));
    if (rank > best.rank) best = { text: version ?? text, rank };
  }
  return best.text;
}

function escaped(text: string): string {
  return text.replace(/[^\w]/g, '\\$&');
}
