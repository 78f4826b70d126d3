import { type RuleSourceConfig, SOURCE_KINDS, type SourceKind } from '../../config/schema/sources.js';
import { LaunchDarklyStream } from './launchdarkly-stream.js';
import { PolledUrl } from './polled-url.js';
import type { SourceClient } from './source-client.js';

type Settings = { [K in SourceKind]: NonNullable<RuleSourceConfig[K]> };

/** A row gets the value of its kind's key, and the whole source for the options beside that key. */
const CLIENTS: {
  [K in SourceKind]: (settings: Settings[K], source: RuleSourceConfig) => SourceClient | undefined;
} = {
  // A file needs no client: it is read and reloaded with the config.
  file: () => undefined,
  url: (url, source) => new PolledUrl(url, source),
  launchdarkly: (settings) => new LaunchDarklyStream(settings),
};

/** The client that fetches a source's rules. Undefined for a source that is not remote. */
export function createClient(source: RuleSourceConfig): SourceClient | undefined {
  const kind = SOURCE_KINDS.find((each) => source[each] !== undefined) as SourceKind;
  return createClientOfKind(kind, source);
}

function createClientOfKind<K extends SourceKind>(
  kind: K,
  source: RuleSourceConfig,
): SourceClient | undefined {
  return CLIENTS[kind](source[kind] as Settings[K], source);
}
