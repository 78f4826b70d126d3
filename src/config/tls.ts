import { X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import type { ConfigFiles } from './files.js';
import type { Place } from './place.js';
import { FileError, readTextFile } from './text-file.js';

/** TLS credentials. In the config these are file paths; once loaded, they are PEM text. */
export interface Credentials {
  ca?: string | undefined;
  cert?: string | undefined;
  key?: string | undefined;
}

/** Reads the files and proves that they work together, so that a bad one fails the load and not a handshake. */
export async function loadCredentials(
  paths: Credentials,
  files: ConfigFiles,
  place: Place,
): Promise<Credentials> {
  const credentials: Credentials = {};
  const errors = place.findings.length;
  for (const part of ['ca', 'cert', 'key'] as const) {
    const path = paths[part];
    if (path === undefined) continue;
    try {
      credentials[part] = await readTextFile(files.use(path));
      if (part !== 'key') new X509Certificate(credentials[part]);
    } catch (error) {
      if (error instanceof FileError) place.at(part).error(error.message, error.fix);
      else
        place.at(part).error(`${path} holds no certificate`, 'Name a PEM file that has BEGIN CERTIFICATE.');
    }
  }
  try {
    if (place.findings.length === errors) createSecureContext(credentials);
  } catch (error) {
    const cause = (error as { reason?: string }).reason ?? 'it is unreadable';
    place
      .at('key')
      .error(
        `the key cannot be used: ${cause}`,
        "Name the certificate's own key, as PEM with no passphrase.",
      );
  }
  return credentials;
}
