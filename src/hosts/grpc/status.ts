import { constants } from 'node:http2';
import { headerText, type RequestHeaders } from '../../http/headers.js';
import { Refusal, type RefusalCode } from '../../http/refusal.js';

/** The names of the gRPC statuses. A name's index is its code. */
const NAMES = [
  'OK',
  'CANCELLED',
  'UNKNOWN',
  'INVALID_ARGUMENT',
  'DEADLINE_EXCEEDED',
  'NOT_FOUND',
  'ALREADY_EXISTS',
  'PERMISSION_DENIED',
  'RESOURCE_EXHAUSTED',
  'FAILED_PRECONDITION',
  'ABORTED',
  'OUT_OF_RANGE',
  'UNIMPLEMENTED',
  'INTERNAL',
  'UNAVAILABLE',
  'DATA_LOSS',
  'UNAUTHENTICATED',
] as const;

export type GrpcStatus = (typeof NAMES)[number];

export const GRPC_STATUS_OF: Readonly<Record<RefusalCode, GrpcStatus>> = {
  unauthorized: 'UNAUTHENTICATED',
  conflict: 'ABORTED',
  forbidden: 'PERMISSION_DENIED',
  'state-unavailable': 'UNAVAILABLE',
  'invalid-path': 'INVALID_ARGUMENT',
  'invalid-request': 'INVALID_ARGUMENT',
  'missing-metadata': 'INVALID_ARGUMENT',
  'invalid-version': 'INVALID_ARGUMENT',
  'unsupported-version': 'INVALID_ARGUMENT',
  'conflicting-version': 'INVALID_ARGUMENT',
  'invalid-body': 'INVALID_ARGUMENT',
  'unsupported-media-type': 'INVALID_ARGUMENT',
  'no-route': 'UNIMPLEMENTED',
  'feature-unavailable': 'UNIMPLEMENTED',
  'endpoint-unavailable': 'UNIMPLEMENTED',
  'not-implemented': 'UNIMPLEMENTED',
  'upstream-too-old': 'UNIMPLEMENTED',
  'version-retired': 'FAILED_PRECONDITION',
  'body-too-large': 'RESOURCE_EXHAUSTED',
  'head-too-large': 'RESOURCE_EXHAUSTED',
  'request-timeout': 'DEADLINE_EXCEEDED',
  'internal-error': 'INTERNAL',
  'reshape-failed': 'INTERNAL',
  'upstream-unavailable': 'UNAVAILABLE',
  overloaded: 'UNAVAILABLE',
  'upstream-timeout': 'DEADLINE_EXCEEDED',
};

/** For an answer without a gRPC status. Any other HTTP status is UNKNOWN (gRPC's http-grpc-status-mapping.md). */
const STATUS_OF_HTTP: Readonly<Record<number, GrpcStatus>> = {
  400: 'INTERNAL',
  401: 'UNAUTHENTICATED',
  403: 'PERMISSION_DENIED',
  404: 'UNIMPLEMENTED',
  429: 'UNAVAILABLE',
  502: 'UNAVAILABLE',
  503: 'UNAVAILABLE',
  504: 'UNAVAILABLE',
};

/** For a stream that is reset. Any other code is INTERNAL (gRPC's PROTOCOL-HTTP2.md, "Errors"). */
const STATUS_OF_RESET: Readonly<Record<number, GrpcStatus>> = {
  [constants.NGHTTP2_REFUSED_STREAM]: 'UNAVAILABLE',
  [constants.NGHTTP2_CANCEL]: 'CANCELLED',
  [constants.NGHTTP2_ENHANCE_YOUR_CALM]: 'RESOURCE_EXHAUSTED',
  [constants.NGHTTP2_INADEQUATE_SECURITY]: 'PERMISSION_DENIED',
};

export function statusOfHttp(status: number): GrpcStatus {
  return STATUS_OF_HTTP[status] ?? 'UNKNOWN';
}

export function statusOfReset(code: number): GrpcStatus {
  return STATUS_OF_RESET[code] ?? 'INTERNAL';
}

/**
 * An upstream ended a call without a gRPC status. The caller gets the status that its client would give on a direct
 * connection, because clients decide by it whether to send the call again.
 */
export class UpstreamRefusal extends Refusal {
  constructor(
    readonly grpcStatus: GrpcStatus,
    detail: string,
  ) {
    super('upstream-unavailable', detail);
  }
}

export function statusIn(trailers: RequestHeaders): GrpcStatus {
  const code = headerText(trailers, 'grpc-status') ?? '';
  return (/^\d{1,2}$/.test(code) && NAMES[Number(code)]) || 'UNKNOWN';
}

export function trailersOf(refusal: Refusal): RequestHeaders {
  const { code, message } = refusal;
  const status = refusal instanceof UpstreamRefusal ? refusal.grpcStatus : GRPC_STATUS_OF[code];
  return {
    'grpc-status': String(NAMES.indexOf(status)),
    // Convert to UTF-8 and back first, because `encodeURI` throws on a lone surrogate.
    'grpc-message': encodeURI(Buffer.from(message).toString()),
    'versiongate-code': code,
  };
}
