// The key includes the path, because one origin may mount several gates.
const TOKEN_KEY = `versiongate token ${location.pathname}`;
const TIMEOUT_MS = 20_000;
const SEMANTIC_PATCH = 'application/json; domain-model=launchdarkly.semanticpatch';

/** The API answered 401: the token is missing or was not accepted. */
export class SignInNeeded extends Error {}

export const token = {
  get: (): string | null => sessionStorage.getItem(TOKEN_KEY),
  set: (value: string): void => sessionStorage.setItem(TOKEN_KEY, value),
  forget: (): void => sessionStorage.removeItem(TOKEN_KEY),
};

/** Calls the admin API: by default a GET, or a POST if there is a body. An error's message is fit to show. */
export async function api<Reply>(
  path: string,
  body?: unknown,
  method = body === undefined ? 'GET' : 'POST',
): Promise<Reply> {
  const headers = new Headers();
  const secret = token.get();
  if (secret) headers.set('Authorization', `Bearer ${secret}`);
  if (body !== undefined)
    headers.set('Content-Type', method === 'PATCH' ? SEMANTIC_PATCH : 'application/json');
  const response = await fetch(`api/${path}`, {
    method,
    headers,
    body: JSON.stringify(body),
    cache: 'no-store',
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch(() => {
    throw new Error('The gateway is not answering.');
  });
  if (response.status === 401) throw new SignInNeeded('That token was not accepted.');
  if (response.ok) return response.status === 204 ? (undefined as Reply) : response.json();
  const problem = await response.json().catch(() => undefined);
  throw new Error(problem?.detail ?? problem?.message ?? `The gateway answered ${response.status}.`);
}

/**
 * For a request that is made repeatedly. Returns undefined for a response if a newer request has started
 * since.
 */
export class LatestRequest<Reply> {
  #requestCount = 0;

  async get(path: string, body?: unknown): Promise<Reply | undefined> {
    const sequence = ++this.#requestCount;
    const reply = await api<Reply>(path, body);
    return sequence === this.#requestCount ? reply : undefined;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
