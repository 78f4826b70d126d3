import { parseForm } from '../form.js';
import type { DocumentFormat } from './format.js';

/** URL-encoded forms. Bracketed keys, like `card[number]`, are nested fields. */
export const form: DocumentFormat = {
  kind: 'document',
  mediaType: /^\s*application\/x-www-form-urlencoded\s*(?:[;,]|$)/i,
  inResponses: false,
  parse: parseForm,
};
