import { hash } from 'node:crypto';
import { type Consumer, OTHER } from './tables.js';

const MAX_CLIENTS = 1000;
const MAX_CLIENTS_EACH = 20;
const LONGEST_KEY = 200;
const LONGEST_CLIENT = 60;

/** A kind and version of client, as stored. */
export interface Client {
  readonly type: string;
  readonly version: string;
}

const OTHER_CLIENT: Client = { type: 'other', version: '' };

/** Who has been seen today. Callers choose these texts, so this is what bounds a day's rows. */
export class ConsumerLimiter {
  readonly #clients = new Map<string, Client>();
  /** Most consumers have one client, and need no list. */
  readonly #consumers = new Map<Consumer, Client | Client[]>();
  #named = 0;

  /** The consumer as it is stored: itself, or `OTHER` past the cap. */
  consumer(key: Consumer, most: number): Consumer {
    if (typeof key !== 'string') return key;
    const stored =
      key.length > LONGEST_KEY
        ? `${key.slice(0, LONGEST_KEY - 17)}…${hash('sha256', key).slice(0, 16)}`
        : key;
    return this.#named < most || this.#consumers.has(stored) ? stored : OTHER;
  }

  /** Enters a consumer that `consumer` gave, and gives its client as it is stored. */
  enter(consumer: Consumer, type: string, version: string): Client {
    const client = this.#client(type.slice(0, LONGEST_CLIENT), version.slice(0, LONGEST_CLIENT));
    const known = this.#consumers.get(consumer);
    if (known === undefined) {
      // A key cut from a query string would keep all of that string alive.
      this.#consumers.set(typeof consumer === 'string' ? Buffer.from(consumer).toString() : consumer, client);
      if (typeof consumer === 'string') this.#named++;
      return client;
    }
    const clients = Array.isArray(known) ? known : [known];
    if (clients.includes(client)) return client;
    if (clients.length >= MAX_CLIENTS_EACH) return OTHER_CLIENT;
    this.#consumers.set(consumer, [...clients, client]);
    return client;
  }

  #client(type: string, version: string): Client {
    const id = `${type}\n${version}`;
    let client = this.#clients.get(id);
    if (!client && this.#clients.size < MAX_CLIENTS) {
      client = { type, version };
      this.#clients.set(id, client);
    }
    return client ?? OTHER_CLIENT;
  }
}
