import { headerText, type RequestHeaders } from '../../http/headers.js';
import type { Refusal, RefusalCode } from '../../http/refusal.js';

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

export function statusIn(trailers: RequestHeaders): GrpcStatus {
  const code = headerText(trailers, 'grpc-status') ?? '';
  return (/^\d{1,2}$/.test(code) && NAMES[Number(code)]) || 'UNKNOWN';
}

export function trailersOf({ code, message }: Refusal): RequestHeaders {
  return {
    'grpc-status': String(NAMES.indexOf(GRPC_STATUS_OF[code])),
    // Convert to UTF-8 and back first, because `encodeURI` throws on a lone surrogate.
    'grpc-message': encodeURI(Buffer.from(message).toString()),
    'versiongate-code': code,
  };
}
