import { type Place, suggest } from '../../../config/place.js';
import type { SourceConfig } from '../../../config/schema/metadata.js';
import { usageSchema } from '../../../config/schema/usage.js';
import type { Compiled } from './compiled.js';

const CREDENTIAL_HEADER = /^(authorization|cookie|(x-)?api-?key|x-(auth|access)-token)$/i;

export function lintMetadata({ config }: Compiled, root: Place): void {
  const { metadata, context } = config;
  for (const [name, attribute] of Object.entries(metadata)) {
    const place = root.at('metadata', name);
    lintSourceNames(attribute.from, place.at('from'));
    if (attribute.required && attribute.default !== undefined) {
      const message = 'no request is refused, because the default fills in a missing value';
      place.at('required').warn('no-effect', message, 'Remove either default or required.');
    }
  }
  lintSourceNames(config.versions?.from ?? [], root.at('versions', 'from'));

  for (const [index, name] of context.key.entries()) {
    const { from = [], pattern, secret, default: fallback } = metadata[name] ?? {};
    const place = root.at('context', 'key', index);
    const next = context.key[index + 1];
    if (fallback !== undefined && next !== undefined) {
      const message = `${name} has a default, so it is always present and ${next} is never the key`;
      place.warn('no-effect', message, `Remove the default, or put ${name} last.`);
    }
    const credential = from.find((source) => CREDENTIAL_HEADER.test(source.header ?? '') && !source.pattern);
    if (credential && !pattern && !secret) {
      const message = `consumers are named by their ${credential.header} header, which is then stored and shown in usage`;
      place.warn('exposed-secret', message, `Add "secret: true" to metadata.${name}.`);
    }
  }
}

function lintSourceNames(sources: readonly SourceConfig[], place: Place): void {
  for (const [index, { header = '', query = '', cookie = '' }] of sources.entries()) {
    const warn = (kind: string, written: string, meant: string): void => {
      if (written === meant) return;
      place
        .at(index, kind)
        .warn('unmatchable-name', `no request has a ${kind} named ${written}`, `Write ${meant}.`);
    };
    // CGI and its descendants show the header X-Tenant as HTTP_X_TENANT.
    warn('header', header, header.startsWith('HTTP_') ? header.slice(5).replaceAll('_', '-') : header);
    warn('query', query, query.replace(/^[?&]|=$/g, ''));
    warn('cookie', cookie, cookie.replace(/=$/, ''));
  }
}

/** Warns of attributes that only an app's code could supply. */
export function lintSourcelessAttributes({ config: { metadata, usage } }: Compiled, root: Place): void {
  for (const [name, attribute] of Object.entries(metadata)) {
    if (attribute.from.length > 0 || attribute.default !== undefined) continue;
    const message = `under "serve", nothing supplies ${name}`;
    const fix = 'Say where it comes from, like "from: [header: X-Tenant-Id]".';
    root.at('metadata', name).warn('unsupplied-attribute', message, fix, { onKey: true });
  }
  const defaults = usageSchema.parse({});
  for (const key of ['clientType', 'clientVersion'] as const) {
    if (usage[key] === defaults[key] || Object.hasOwn(metadata, usage[key])) continue;
    const message = `under "serve", nothing supplies ${usage[key]}`;
    root.at('usage', key).warn('unsupplied-attribute', message, suggest(usage[key], Object.keys(metadata)));
  }
}
