import { Agent, type Dispatcher, interceptors, request } from 'undici';
import { basicAuthorization } from '../../http/basic-auth.js';
import { codingsOf, decodeChunks } from '../../http/codings.js';
import { headerText } from '../../http/headers.js';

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
  readonly #agent: Agent;
  readonly #dispatcher: Dispatcher;

  constructor(
    private readonly url: string,
    private readonly headers: Readonly<Record<string, string>>,
    timeouts: { headers: number; body: number },
  ) {
    this.#agent = new Agent({
      connectTimeout: timeouts.headers,
      headersTimeout: timeouts.headers,
      bodyTimeout: timeouts.body,
    });
    this.#dispatcher = this.#agent.compose(interceptors.redirect({ maxRedirections: 3 }));
  }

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
    const response = await request(url, { dispatcher: this.#dispatcher, headers });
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

  close(): Promise<void> {
    return this.#agent.destroy();
  }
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
