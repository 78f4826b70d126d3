import { type ErrorsConfig, PLACEHOLDER, type PLACEHOLDERS } from '../../config/schema/errors.js';
import { PROBLEM_TYPE, type Refusal } from '../../http/refusal.js';

export interface ErrorBody {
  readonly contentType: string;
  readonly text: string;
}

type Placeholder = (typeof PLACEHOLDERS)[number];

/** What a caller gets for an error of the gateway's own: the config's `errors`, or else problem details. */
export function errorBody(refusal: Refusal, errors: ErrorsConfig | undefined, requestId = ''): ErrorBody {
  if (!errors) return { contentType: PROBLEM_TYPE, text: JSON.stringify(refusal) };
  const { contentType, body } = errors;
  const values: Record<Placeholder, string | number> = {
    $code: refusal.code,
    $detail: refusal.message,
    $title: refusal.title,
    $status: refusal.status,
    $requestId: requestId,
  };
  const fillIn = (template: string, encode: (value: string) => string): string =>
    template.replace(PLACEHOLDER, (name) => encode(String(values[name as Placeholder])));
  if (typeof body === 'string')
    return { contentType, text: fillIn(body, /xml|html/i.test(contentType) ? escapeMarkup : String) };
  const text = JSON.stringify(body, (_key, value: unknown) => {
    if (value === '$status') return refusal.status;
    return typeof value === 'string' ? fillIn(value, String) : value;
  });
  return { contentType, text };
}

function escapeMarkup(text: string): string {
  return text.replace(/[<>&"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
