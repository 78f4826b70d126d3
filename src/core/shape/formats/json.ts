import { JsonTextDocument, scanJson } from '../json/document.js';
import type { DocumentFormat } from './format.js';
import { jsonTranscoder } from './transcoding.js';

/** JSON, including the `+json` suffix (RFC 6839 §3.1) and AWS's `x-amz-json`. */
export const json: DocumentFormat = {
  kind: 'document',
  mediaType: /^\s*[\w.+-]+\/(?:(?:[\w.!#$&^+-]+\+|x-)?json|x-amz-json-1\.\d)\s*(?:[;,]|$)/i,
  inResponses: true,
  transcoderFor: jsonTranscoder,
  *parse(bytes, options) {
    return new JsonTextDocument(yield* scanJson(bytes, options));
  },
};
