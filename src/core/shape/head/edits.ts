import type { ChangeConfig } from '../../../config/schema/changes.js';
import type { ConditionsConfig } from '../../../config/schema/conditions.js';
import type { FieldEditsConfig } from '../../../config/schema/head-operations.js';
import { listMembers, type RequestHeaders, type ResponseHeaders } from '../../../http/headers.js';
import { compileFieldEdits } from './fields.js';
import { HeaderFields } from './header-fields.js';
import { QueryFields } from './query-fields.js';

export interface RequestHead {
  /** The query string, without the `?`. */
  query: string;
  readonly headers: RequestHeaders;
}

export interface ResponseHead {
  status: number;
  readonly headers: ResponseHeaders;
}

/** A compiled `status`, `query` or `header` operation. */
export interface HeadEdit {
  readonly request?: (head: RequestHead) => void;
  /** Returns whether it found something to edit. */
  readonly response?: (head: ResponseHead) => boolean;
  /** Undoes `request` in the query of a URL that a response holds. */
  readonly link?: (query: QueryFields) => void;
}

export function compileHeadEdits({ ops, in: only }: ChangeConfig): HeadEdit[] {
  return ops.flatMap(({ status, query, header, when }): HeadEdit | [] => {
    if (status) return { response: (head) => restoreStatus(head, status) };
    if (query) return editQuery(query, when);
    if (!header) return [];
    const { request, response } = editHeaders(header, when);
    return {
      request: only === 'response' ? undefined : request,
      response: only === 'request' ? undefined : response,
    };
  });
}

function editQuery(config: FieldEditsConfig, when: ConditionsConfig | undefined): HeadEdit {
  const { forward, back } = compileFieldEdits(config, when);
  return {
    request(head) {
      const fields = new QueryFields(head.query);
      forward(fields);
      head.query = fields.toString();
    },
    link: back,
  };
}

function editHeaders(config: FieldEditsConfig, when: ConditionsConfig | undefined): HeadEdit {
  const { forward, back } = compileFieldEdits(config, when);
  return {
    request: ({ headers }) => forward(HeaderFields.ofRequest(headers)),
    response:
      back &&
      (({ headers }) => {
        if (config.rename) restoreListedName(headers, config.rename, when !== undefined);
        return back(new HeaderFields(headers));
      }),
  };
}

function restoreStatus(head: ResponseHead, { from, to }: { from: number; to: number }): boolean {
  if (head.status !== to) return false;
  head.status = from;
  return true;
}

/** Puts a header's old name into the headers that list others. After a conditional rename, both names are in use. */
function restoreListedName(
  headers: ResponseHeaders,
  { from, to }: { from: string; to: string },
  isConditional: boolean,
): void {
  const isNew = (name: string): boolean => name.toLowerCase() === to.toLowerCase();
  for (const list of ['Vary', 'Access-Control-Expose-Headers']) {
    const names = listMembers(headers.get(list.toLowerCase()));
    if (!names.some(isNew)) continue;
    const restored = isConditional ? [...names, from] : names.map((name) => (isNew(name) ? from : name));
    headers.set(list, restored.join(', '));
  }
}
