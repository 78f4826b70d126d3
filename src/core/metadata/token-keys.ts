import { createPublicKey, createSecretKey, type KeyObject } from 'node:crypto';
import type { JWTVerifyGetKey } from 'jose';
import { createLocalJWKSet } from 'jose/jwks/local';
import type { ConfigFiles } from '../../config/files.js';
import type { Place } from '../../config/place.js';
import {
  HMAC_ALGORITHMS,
  type JwtConfig,
  PUBLIC_KEY_ALGORITHMS,
  RSA_ALGORITHMS,
} from '../../config/schema/jwt.js';
import { FileError, readTextFile } from '../../config/text-file.js';

/** The keys that verify token signatures. No error message in this file quotes a key. */
export interface TokenKeys {
  /** The algorithms that fit the keys. A public key must never serve as an HMAC secret (RFC 8725 §2.1). */
  readonly algorithms: readonly string[];
  /** Finds the key for a token. Absent until the key set at `url` has been fetched. */
  readonly find?: JWTVerifyGetKey;
  readonly url?: string;
}

const BY_CURVE: Record<string, string> = { prime256v1: 'ES256', secp384r1: 'ES384', secp521r1: 'ES512' };
const MIN_SECRET_BYTES = 32;

export async function loadTokenKeys(config: JwtConfig, files: ConfigFiles, jwt: Place): Promise<TokenKeys> {
  const { key, keyFile, jwks } = config;
  const place = jwt.at(jwks ? 'jwks' : keyFile ? 'keyFile' : 'key');
  try {
    const keys = jwks
      ? await keySetAt(jwks, files)
      : oneKey(key ?? (await readKeyFile(keyFile as string, files)), place);
    for (const [index, algorithm] of config.algorithms?.entries() ?? []) {
      if (keys.algorithms.includes(algorithm)) continue;
      jwt
        .at('algorithms', index)
        .error(`${algorithm} does not fit the key`, `Use one of: ${keys.algorithms.join(', ')}.`);
    }
    return keys;
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    place.error(error.message, error.fix);
    return { algorithms: [] };
  }
}

export function parseKeySet(text: string): JWTVerifyGetKey {
  try {
    const set = JSON.parse(text);
    if (set.keys.length > 0) return createLocalJWKSet(set);
  } catch {
    // The parser's own message would quote the text.
  }
  throw new FileError(
    'this is not a JSON Web Key Set with a key in it',
    'It must look like { "keys": [ … ] }.',
  );
}

async function keySetAt(location: string, files: ConfigFiles): Promise<TokenKeys> {
  const algorithms = PUBLIC_KEY_ALGORITHMS;
  if (!/^https?:/i.test(location))
    return { algorithms, find: parseKeySet(await readKeyFile(location, files)) };
  if (!URL.canParse(location)) throw new FileError('this is not a URL', 'Check its host and port.');
  return { algorithms, url: location };
}

/** Errors leave out the path, in case the user put the key itself under `keyFile` by mistake. */
async function readKeyFile(path: string, files: ConfigFiles): Promise<string> {
  const file = files.use(path);
  try {
    return (await readTextFile(file)).replace(/[\r\n]+$/, '');
  } catch (error) {
    throw error instanceof FileError
      ? new FileError(error.message.replace(file, 'the file'), error.fix)
      : error;
  }
}

function oneKey(text: string, place: Place): TokenKeys {
  if (text.includes('-----BEGIN')) return publicKey(text);
  // Refuse a public key in another format: used as an HMAC secret, it would let anyone sign tokens.
  if (text === '' || /^\s*(\{\s*"|ssh-|MII[\w+/\s]{100}|MFkwEw|MHYwEA|MIGbMB|MCowBQ)/.test(text)) {
    throw new FileError(
      'this is neither a secret nor a PEM key',
      'Give a public key with its BEGIN line, or use "jwks".',
    );
  }
  const key = createSecretKey(Buffer.from(text));
  if (Buffer.byteLength(text) < MIN_SECRET_BYTES)
    place.warn(
      'weak-secret',
      'this secret is short enough to guess',
      `Use at least ${MIN_SECRET_BYTES} bytes (RFC 7518 §3.2).`,
    );
  return { algorithms: HMAC_ALGORITHMS, find: () => key };
}

function publicKey(pem: string): TokenKeys {
  let key: KeyObject;
  try {
    // Environment variables often carry a PEM with its line breaks escaped.
    key = createPublicKey(pem.replaceAll('\\n', '\n'));
  } catch {
    throw new FileError(
      'the PEM key cannot be read',
      'Give a whole public key or certificate, with its line breaks.',
    );
  }
  const algorithms = algorithmsOf(key);
  if (algorithms) return { algorithms, find: () => key };
  throw new FileError(
    'tokens cannot be verified with this key',
    'Use RSA of 2048 bits or more, P-256, P-384, P-521 or Ed25519.',
  );
}

function algorithmsOf({
  asymmetricKeyType: type,
  asymmetricKeyDetails: details,
}: KeyObject): readonly string[] | undefined {
  if (type === 'ed25519') return ['EdDSA', 'Ed25519'];
  if (type === 'rsa') return (details?.modulusLength ?? 0) >= 2048 ? RSA_ALGORITHMS : undefined;
  const algorithm = BY_CURVE[details?.namedCurve ?? ''];
  return algorithm ? [algorithm] : undefined;
}
