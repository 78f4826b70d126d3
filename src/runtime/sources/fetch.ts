import { Agent, type Dispatcher, interceptors, request } from 'undici';
import { basicAuthorization } from '../../http/basic-auth.js';
import { codingsOf, decodeChunks } from '../../http/codings.js';
import { headerText } from '../../http/headers.js';

/** The most that one rule set may take, decoded. */
export const LARGEST_RULE_SET = 128 * 2 ** 20;

export interface Answer {
  readonly status: number;
  header(lowerName: string): string | undefined;
  /** Decoded. */
  chunks(): AsyncIterable<Buffer>;
}

/** GETs one URL, again and again. Not `fetch`, which turns a conditional request into an uncached one. */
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

  /** The connection is given up when `use` ends, however much of the body it has read. */
  async get<T>(more: Record<string, string | undefined>, use: (answer: Answer) => Promise<T>): Promise<T> {
    const url = new URL(this.url);
    const own = Object.entries(this.headers).map(([name, value]) => [name.toLowerCase(), value]);
    const headers = {
      'user-agent': 'versiongate',
      ...basicAuthorization(url),
      ...more,
      ...Object.fromEntries(own),
    };
    const answer = await request(url, { dispatcher: this.#dispatcher, headers });
    const header = (lowerName: string): string | undefined => headerText(answer.headers, lowerName);
    try {
      return await use({
        status: answer.statusCode,
        header,
        chunks: () => decodeChunks(answer.body, codingsOf(header('content-encoding'))),
      });
    } finally {
      answer.body.on('error', () => {}).destroy();
    }
  }

  close(): Promise<void> {
    return this.#agent.destroy();
  }
}

/** The parser's own message would quote the body, which may be anything. */
export function parseJsonText(text: string, what: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new Error(`${what} is not valid JSON`);
  }
}
