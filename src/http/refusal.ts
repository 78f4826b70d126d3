import { STATUS_CODES } from 'node:http';

/** Every error that the gateway answers with itself. The codes are a public contract. */
export const STATUS_OF = {
  'invalid-path': 400,
  'invalid-request': 400,
  'missing-metadata': 400,
  'invalid-version': 400,
  'unsupported-version': 400,
  'conflicting-version': 400,
  'invalid-body': 400,
  unauthorized: 401,
  forbidden: 403,
  'no-route': 404,
  'feature-unavailable': 404,
  'endpoint-unavailable': 404,
  'request-timeout': 408,
  conflict: 409,
  'version-retired': 410,
  'body-too-large': 413,
  'unsupported-media-type': 415,
  'head-too-large': 431,
  'internal-error': 500,
  'not-implemented': 501,
  'reshape-failed': 502,
  'upstream-too-old': 502,
  'upstream-unavailable': 502,
  overloaded: 503,
  'state-unavailable': 503,
  'upstream-timeout': 504,
} as const;

export type RefusalCode = keyof typeof STATUS_OF;

/**
 * An error response from the gateway itself. `detail` reaches the caller, so it must hold no address, secret
 * or stack trace.
 */
export class Refusal extends Error {
  readonly status: number;

  constructor(
    readonly code: RefusalCode,
    detail: string,
    private readonly members: Readonly<Record<string, unknown>> = {},
  ) {
    super(detail);
    this.status = STATUS_OF[code];
  }

  get title(): string {
    return STATUS_CODES[this.status] as string;
  }

  /**
   * The body, as problem details (RFC 9457). With type `about:blank`, the title is the status phrase
   * (§4.2.1).
   */
  toJSON(): Record<string, unknown> {
    const { title, status, code, message: detail } = this;
    return { type: 'about:blank', title, status, code, detail, ...this.members };
  }
}

export const PROBLEM_TYPE = 'application/problem+json';
