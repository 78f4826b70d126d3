import type { RequestHeaders, ResponseHeaders } from '../../../http/headers.js';
import { mergeNames } from '../../../http/headers.js';
import type { Fields } from './fields.js';
import { HeaderFields } from './header-fields.js';
import { QueryFields } from './query-fields.js';
import type { HeadParts } from './slot.js';

export interface RequestHead {
  /** The query string, without the `?`. */
  query: string;
  readonly headers: RequestHeaders;
}

export interface ResponseHead {
  status: number;
  readonly headers: ResponseHeaders;
}

export function requestParts(head: RequestHead): HeadParts {
  return {
    edit(part, use) {
      if (part === 'header') return use(HeaderFields.ofRequest(head.headers));
      const fields = new QueryFields(head.query);
      const result = use(fields);
      head.query = fields.toString();
      return result;
    },
  };
}

export function responseParts({ headers }: ResponseHead): HeadParts {
  const fields: Fields = new HeaderFields({
    get: (lowerName) => headers.get(lowerName),
    delete: (lowerName) => headers.delete(lowerName),
    set(name, value) {
      headers.set(name, value);
      // A script that could read the value in the body must be able to read it here.
      if (headers.get('access-control-allow-origin') !== undefined)
        mergeNames(headers, 'Access-Control-Expose-Headers', [name]);
    },
  });
  return { edit: (_, use) => use(fields) };
}
