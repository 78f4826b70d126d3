import { headerText } from '../../http/headers.js';
import { KNOWN_METHODS } from '../../http/methods.js';
import type { RequestView } from '../metadata/request-metadata.js';

const QUERY_PARAMETER = /(?:^|&)_method=([a-z]+)(?:&|$)/i;

/** The method that a POST asks to be treated as, by the conventions of Google, Microsoft, IBM and Rails. */
export function overridingMethod({ method, headers, target }: RequestView): string | undefined {
  if (method !== 'POST') return undefined;
  const sent =
    headerText(headers, 'x-http-method-override') ??
    headerText(headers, 'x-http-method') ??
    headerText(headers, 'x-method-override') ??
    QUERY_PARAMETER.exec(target.query)?.[1];
  const name = sent?.split(',', 1)[0]?.trim().toUpperCase();
  // MERGE is OData's older name for PATCH.
  return name === 'MERGE' ? 'PATCH' : KNOWN_METHODS.find((each) => each === name);
}
