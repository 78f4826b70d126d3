import { SignJWT } from 'jose';
import { loadSnapshot } from '../../../src/core/decision/snapshot.js';
import { explain } from '../../../src/tools/explain/explain.js';

export const SECRET = 'a-test-secret-of-32-bytes-or-more';

/** An `Authorization` header with a signed token. */
export async function bearer(claims, key = Buffer.from(SECRET), header = { alg: 'HS256' }) {
  return { authorization: `Bearer ${await new SignJWT(claims).setProtectedHeader(header).sign(key)}` };
}

/** The explanation of a request, with its attributes by name in `values`. */
export async function explained(config, request = {}) {
  const { snapshot } = await loadSnapshot(config, 'app');
  const explanation = await explain(snapshot, {
    method: 'GET',
    url: '/',
    headers: {},
    address: '127.0.0.1',
    ...request,
  });
  return {
    ...explanation,
    values: Object.fromEntries(explanation.attributes.map(({ name, value }) => [name, value])),
  };
}
