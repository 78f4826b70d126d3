import { hash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Config } from '../../config/schema/config.js';
import { Refusal } from '../../http/refusal.js';
import type { Role, User } from './api-types.js';

const RANK: Readonly<Record<Role, number>> = { reader: 0, writer: 1, admin: 2 };

const LOOPBACK_ADDRESS = /^(?:(?:::ffff:)?127(?:\.\d+){3}|::1)$/;
const LOOPBACK_HOST = /^(?:localhost|127(?:\.\d+){3}|\[::1\])(?::\d+)?$/i;

/** Identifies the user of a request. Throws a Refusal unless they have at least the role `needed`. */
export function authorise(request: IncomingMessage, { admin: { tokens } }: Config, needed: Role): User {
  const user = tokens.length > 0 ? tokenHolder(request, tokens) : localUser(request);
  if (RANK[user.role] >= RANK[needed]) return user;
  const why =
    tokens.length > 0
      ? `This needs a token with the role ${needed}.`
      : 'Without admin.tokens, the API is read-only.';
  throw new Refusal('forbidden', why);
}

/**
 * Finds the user by token. Compares fixed-length digests, and all of them, so that timing reveals nothing
 * about a token.
 */
function tokenHolder({ headers }: IncomingMessage, tokens: Config['admin']['tokens']): User {
  const sent = hash('sha256', (headers.authorization ?? '').replace(/^Bearer\s+/i, ''), 'buffer');
  const [match] = tokens.filter(({ token }) => timingSafeEqual(sent, hash('sha256', token, 'buffer')));
  if (!match) throw new Refusal('unauthorized', 'Send one of admin.tokens in the Authorization header.');
  return { name: match.name, role: match.role };
}

/**
 * Admits a reader on this machine when there are no tokens. Checking Host stops DNS rebinding, and checking
 * the forwarding headers stops remote requests that come through a local proxy.
 */
function localUser({ socket, headers }: IncomingMessage): User {
  const isProxied =
    (headers['x-forwarded-for'] ?? headers.forwarded ?? headers.via ?? headers['x-real-ip']) !== undefined;
  if (
    isProxied ||
    !LOOPBACK_ADDRESS.test(socket.remoteAddress ?? '') ||
    !LOOPBACK_HOST.test(headers.host ?? '')
  ) {
    throw new Refusal(
      'forbidden',
      'Without admin.tokens, the API answers only on this machine, at localhost.',
    );
  }
  return { name: 'local', role: 'reader' };
}
