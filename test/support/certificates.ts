import { KeyObject, randomBytes } from 'node:crypto';
import { isIP } from 'node:net';
import { join } from 'node:path';
import * as x509 from '@peculiar/x509';
import { folder } from './files.js';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };

async function certify(name, extensions, issuer) {
  const keys = await crypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
  const certificate = await x509.X509CertificateGenerator.create({
    serialNumber: `01${randomBytes(8).toString('hex')}`,
    subject: `CN=${name}`,
    issuer: `CN=${issuer?.name ?? name}`,
    notBefore: new Date(Date.now() - 60_000),
    notAfter: new Date(Date.now() + 3_600_000),
    signingAlgorithm: ALGORITHM,
    publicKey: keys.publicKey,
    signingKey: (issuer?.keys ?? keys).privateKey,
    extensions,
  });
  return {
    name,
    keys,
    cert: certificate.toString('pem'),
    key: KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' }),
  };
}

/** A new certificate authority. `ca`, `cert` and `key` are PEM text, and `files` has their paths. */
export async function authority() {
  const root = await certify(`Test CA ${randomBytes(4).toString('hex')}`, [
    new x509.BasicConstraintsExtension(true),
  ]);
  const ca = root.cert;
  return {
    ca,
    file: join(folder({ 'ca.pem': ca }), 'ca.pem'),
    async issue(name = '127.0.0.1') {
      const names = new x509.SubjectAlternativeNameExtension([
        { type: isIP(name) ? 'ip' : 'dns', value: name },
      ]);
      const { cert, key } = await certify(name, [names], root);
      const directory = folder({ 'cert.pem': cert, 'key.pem': key });
      return { cert, key, files: { cert: join(directory, 'cert.pem'), key: join(directory, 'key.pem') } };
    },
  };
}
