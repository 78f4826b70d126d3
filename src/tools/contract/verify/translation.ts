import type { OpenApiDocument } from '../../../core/openapi/document.js';
import type { DocumentedEndpoint, Parameter } from '../../../core/openapi/endpoints.js';
import type { Schema } from '../../../core/openapi/schema.js';
import type { Plan } from '../../../core/shape/change-set.js';
import type { Direction } from '../../../core/shape/resource.js';
import type { Applied } from '../effects/message.js';
import type { Problem } from './finding.js';
import type { Wire } from './wire.js';

/** An endpoint, and the document that has it. */
export interface Side {
  readonly document: OpenApiDocument;
  readonly endpoint: DocumentedEndpoint;
}

/** What stands between the callers of one old version and the service. */
export interface Translator {
  /** The path by which the config names an endpoint of the old document. */
  oldPath(endpoint: DocumentedEndpoint): string;
  /** The same for the newest document. */
  newPath(endpoint: DocumentedEndpoint): string;
  /** Whether the gateway itself supplies a parameter, as it does the version. */
  isOwnParameter(parameter: Parameter): boolean;
  /** Whether the newest document lists an endpoint under an older version's prefix. */
  isOutdated(endpoint: DocumentedEndpoint): boolean;
  /** What is wrong with how the version travels between two endpoints. */
  versionProblems(older: Side, newer: Side, translation: Translation): Problem[];
  /** A media type with the newest version in it, if it names one. */
  mediaTypeFor(type: string): string;
  /** The paths below `template` that the config singles out, like `/reports/sales` for `/reports/{kind}`. */
  specialPaths(method: string, template: string): string[];
  /** The description of a change for these callers that names a body field called `key`. */
  changeNaming(key: string): string | undefined;
  /** What happens to a request, or why the gateway refuses it. `path` has no parameters left in it. */
  translate(method: string, path: string): Translation | { readonly refusal: string };
}

/** What happens to the messages of one endpoint. */
export interface Translation {
  /** Where the request arrives. */
  readonly method: string;
  readonly path: string;
  /** A change says that newer callers no longer have the endpoint. */
  readonly isRetired: boolean;
  /** False on a route that passes the version on as the caller sent it. */
  readonly isVersioned: boolean;
  /** Why the endpoint may be served in a way that is not verified. */
  readonly doubt?: string | undefined;
  /** Absent if no change applies. */
  readonly plan?: Plan;
  /** The `Content-Type` that the receiver gets for the sender's. */
  mediaTypeOf(direction: Direction, type: string): string;
  /** The `Accept` that the service gets for a caller who asks for this type. */
  acceptFor(type: string): string;
  /** How a credential like `apikey header x-key` arrives. */
  credentialFor(credential: string): string;
  /** The status that the caller gets for the service's. */
  statusFor(status: number): number;
  request(mediaType: string | undefined): Reshaping;
  /** Like `request`, for a body that the changes leave as it is. */
  requestHead(): Reshaping;
  /** The very same object for statuses that are treated alike. */
  response(status: number, mediaType: string | undefined): Reshaping;
}

/** What happens to one message: to its schema, and to a value. */
export interface Reshaping {
  /** The schema of the messages that come out, and the values that the gateway fails on. */
  apply(message: Schema): Applied;
  /** Runs the real engine. */
  run(wire: Wire): Promise<Wire | { readonly failure: string }>;
}

const UNCHANGED: Reshaping = {
  apply: (schema) => ({ schema, failures: [] }),
  run: async (wire) => wire,
};

export function passThrough(method: string, path: string): Translation {
  return {
    method,
    path,
    isRetired: false,
    isVersioned: false,
    acceptFor: (type) => type,
    requestHead: () => UNCHANGED,
    mediaTypeOf: (_, type) => type,
    credentialFor: (credential) => credential,
    statusFor: (status) => status,
    request: () => UNCHANGED,
    response: () => UNCHANGED,
  };
}
