import type { Dispatcher } from 'undici';
import { basicAuthorization } from '../../http/basic-auth.js';
import { codingsOf, decodeChunks } from '../../http/codings.js';
import { headerText } from '../../http/headers.js';
import { interceptors, request } from '../upstream/undici-internals.js';
import { createOutboundAgent } from './outbound-agent.js';

/** The size limit of one rule set, after decompression. */
export const MAX_RULE_SET_BYTES = 128 * 2 ** 20;

export interface FetchResponse {
  readonly status: number;
  header(lowerName: string): string | undefined;
  /** The body, decompressed. */
  chunks(): AsyncIterable<Buffer>;
}

/**
 * Makes repeated GET requests to one URL. We avoid `fetch`, which adds `Cache-Control: no-cache` to a
 * conditional request and so bypasses caches.
 */
export class Fetcher {
  /** Made on first use, so that a bad proxy variable fails a request and not the start. */
  #agent: Dispatcher | undefined;

  constructor(
    private readonly url: string,
    private readonly headers: Readonly<Record<string, string>>,
    private readonly timeouts: { headers: number; body: number },
  ) {}

  /**
   * Passes the response to `use`. When `use` ends, any unread body is discarded along with its connection.
   */
  async get<T>(
    extraHeaders: Record<string, string | undefined>,
    use: (response: FetchResponse) => Promise<T>,
  ): Promise<T> {
    const url = new URL(this.url);
    const configured = Object.entries(this.headers).map(([name, value]) => [name.toLowerCase(), value]);
    const headers = {
      'user-agent': 'versiongate',
      ...basicAuthorization(url),
      ...extraHeaders,
      ...Object.fromEntries(configured),
    };
    this.#agent ??= createOutboundAgent(this.timeouts);
    const dispatcher = this.#agent.compose(interceptors.redirect({ maxRedirections: 3 }));
    const response = await request(url, { dispatcher, headers });
    const header = (lowerName: string): string | undefined => headerText(response.headers, lowerName);
    try {
      return await use({
        status: response.statusCode,
        header,
        chunks: () => decodeChunks(response.body, codingsOf(header('content-encoding'))),
      });
    } finally {
      response.body.on('error', () => {}).destroy();
    }
  }

  async close(): Promise<void> {
    await this.#agent?.destroy();
  }
}

/** A response's whole body. Throws as soon as it is larger than `maxBytes`. */
export async function readText(response: FetchResponse, maxBytes: number): Promise<string> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of response.chunks()) {
    length += chunk.length;
    if (length > maxBytes) throw new Error(`its answer is larger than ${maxBytes} bytes`);
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
}

/**
 * JSON.parse with an error that is safe to log. The parser's own message quotes the text, which may hold
 * secrets.
 */
export function parseJsonText(text: string, what: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new Error(`${what} is not valid JSON`);
  }
}
