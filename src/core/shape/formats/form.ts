import { parseForm } from '../form.js';
import { JsonError } from '../json/error.js';
import type { DocumentFormat } from './format.js';
import { json } from './json.js';
import { formTranscoder, jsonTranscoder } from './transcoding.js';

/** The start of an object or a list. A form may start with a bracket too, as in `[a]=1`, but comes to an equals sign. */
const JSON_START = /^(?:\xef\xbb\xbf)?\s*(?:\{|\[[^=]*(?:["{]|$))/;
const SNIFFED_BYTES = 1024;

/** URL-encoded forms. Bracketed keys, like `card[number]`, are nested fields. */
export const form: DocumentFormat = {
  kind: 'document',
  mediaType: /^\s*application\/x-www-form-urlencoded\s*(?:[;,]|$)/i,
  inResponses: false,
  mayBeEmpty: true,
  transcoderFor(charset) {
    const [ofForm, ofJson] = [formTranscoder(charset), jsonTranscoder(charset)];
    return {
      toUtf8: (bytes, output) => (looksLikeJson(bytes) ? ofJson : ofForm).toUtf8(bytes, output),
      fromUtf8: (bytes, output) => (looksLikeJson(bytes) ? ofJson : ofForm).fromUtf8(bytes, output),
    };
  },
  *parse(bytes, options) {
    if (!looksLikeJson(bytes)) return yield* parseForm(bytes, options);
    try {
      return yield* json.parse(bytes, options);
    } catch (error) {
      if (!(error instanceof JsonError && error.kind === 'syntax')) throw error;
      throw new JsonError(
        'syntax',
        'it is labelled application/x-www-form-urlencoded, but is neither a form nor JSON',
      );
    }
  },
};

/** `curl -d` labels everything as a form, and many services read JSON whatever its label. */
function looksLikeJson(bytes: Buffer): boolean {
  return JSON_START.test(bytes.toString('latin1', 0, SNIFFED_BYTES));
}
