import type { Place } from '../../../config/place.js';
import type { Config } from '../../../config/schema/config.js';
import { isLoopback } from './addresses.js';
import type { Compiled } from './compiled.js';

/** A limit below this is more likely a number whose unit was forgotten. */
const MIN_LIKELY_BYTES = 1024;
const MIN_TOKEN_LENGTH = 8;

export function lintSettings({ config }: Compiled, root: Place): void {
  lintLimits(config, root.at('limits'));
  lintAccess(config, root);
  for (const [index, { secret }] of config.webhooks.entries())
    lintWebhookSecret(secret, root.at('webhooks', index, 'secret'));
  lintStateDirectory(config.state?.dir ?? '', root.at('state', 'dir'));
}

function lintLimits({ limits }: Config, place: Place): void {
  const tiny = (['body', 'memory', 'head'] as const).filter((key) => limits[key] < MIN_LIKELY_BYTES);
  for (const key of tiny) {
    const fix = `Add a unit, like ${limits[key]}${key === 'head' ? 'kb' : 'mb'}.`;
    place.at(key).warn('tiny-limit', `this limit is only ${limits[key]} bytes`, fix);
  }
  if (limits.body <= limits.memory || tiny.includes('memory')) return;
  place.warn(
    'conflicting-limits',
    'limits.body is larger than limits.memory, so a body between the two always gets 503',
    'Raise limits.memory to several times limits.body, or lower limits.body.',
  );
}

function lintAccess({ admin, cors, jwt, trustProxy, metadata }: Config, root: Place): void {
  for (const [index, { token }] of admin.tokens.entries()) {
    if (token.length >= MIN_TOKEN_LENGTH || isLoopback(admin.listen.host)) continue;
    const message = 'this token is short enough to guess, and other machines can reach the admin port';
    root
      .at('admin', 'tokens', index, 'token')
      .warn('weak-secret', message, 'Use a random one, as from "openssl rand -hex 16".');
  }
  const isUrl = /^https?:\/\/\S+$/.test(jwt?.key ?? '');
  if (isUrl || /^\S+\.(pem|crt|cer|pub|key|json)$/.test(jwt?.key ?? '')) {
    root
      .at('jwt', 'key')
      .warn(
        'key-is-location',
        `this ${isUrl ? 'URL' : 'file name'} is itself used as an HMAC secret, so whoever knows it can sign tokens`,
        `Write ${isUrl ? 'jwks' : 'keyFile'} in place of key.`,
      );
  }
  const everyone = trustProxy.findIndex(({ prefix }) => prefix === 0);
  if (everyone >= 0 && Object.values(metadata).some(({ from }) => from.some(({ trusted }) => trusted))) {
    const message = 'this trusts every address, so whoever can connect can set the trusted headers';
    root
      .at('trustProxy', everyone)
      .warn('trusts-everyone', message, 'List only your proxies, like 10.0.0.0/8.');
  }
  for (const origin of cors?.origins ?? []) {
    const sent = /^https:.*:443$|^http:.*:80$/.test(origin) && origin.replace(/:\d+$/, '');
    if (!sent || cors?.origins.includes(sent)) continue;
    root
      .at('cors')
      .warn('doubtful-url', `browsers leave out a default port, so none sends ${origin}`, `Write ${sent}.`);
  }
}

function lintWebhookSecret(secret: string, place: Place): void {
  if (/^whsec_[A-Za-z\d+/]+={0,2}$/.test(secret)) return;
  const message = secret.startsWith('whsec_')
    ? 'what follows "whsec_" is not base64, so receivers cannot verify the signature'
    : 'this secret lacks "whsec_", so Standard Webhooks\' libraries reject its events unless told that it is raw';
  place.warn(
    'webhook-secret',
    message,
    'Write whsec_ and then the key in base64, as from "openssl rand -base64 32".',
  );
}

function lintStateDirectory(dir: string, place: Place): void {
  if (/^rediss?:\/\//.test(dir)) {
    const message = 'this URL is used as the name of a directory, so replicas share nothing';
    place.warn('doubtful-directory', message, 'Write redis in place of dir.');
  } else if (dir.startsWith('~/')) {
    const message = '~ is not expanded, so this makes a directory named "~"';
    place.warn('doubtful-directory', message, `Write \${HOME}${dir.slice(1)}.`);
  }
}
