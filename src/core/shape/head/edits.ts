import type { ChangeConfig } from '../../../config/schema/changes.js';
import type { OperationConfig } from '../../../config/schema/operations.js';
import { listMembers, type RequestHeaders, type ResponseHeaders } from '../../../http/headers.js';
import { compileFieldEdits, HeaderFields, QueryFields } from './fields.js';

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
}

export function compileHeadEdits({ ops, in: only }: ChangeConfig): HeadEdit[] {
  return ops.flatMap(({ status, query, header }): HeadEdit | [] => {
    if (status) return { response: (head) => restoreStatus(head, status) };
    if (query) return { request: editQuery(query) };
    if (!header) return [];
    const { rename } = header;
    const edit = compileFieldEdits(header);
    return {
      request: only === 'response' ? undefined : ({ headers }) => edit(new HeaderFields(headers)),
      response: only === 'request' || !rename ? undefined : ({ headers }) => restoreName(headers, rename),
    };
  });
}

function editQuery(config: NonNullable<OperationConfig['query']>): (head: RequestHead) => void {
  const edit = compileFieldEdits(config);
  return (head) => {
    const fields = new QueryFields(head.query);
    edit(fields);
    head.query = fields.toString();
  };
}

function restoreStatus(head: ResponseHead, { from, to }: { from: number; to: number }): boolean {
  if (head.status !== to) return false;
  head.status = from;
  return true;
}

function restoreName(headers: ResponseHeaders, { from, to }: { from: string; to: string }): boolean {
  const newName = to.toLowerCase();
  // These headers list other headers by name, and the caller knows only the old name.
  for (const list of ['Vary', 'Access-Control-Expose-Headers']) {
    const names = listMembers(headers.get(list.toLowerCase()));
    const restored = names.map((name) => (name.toLowerCase() === newName ? from : name));
    if (restored.some((name, index) => name !== names[index])) headers.set(list, restored.join(', '));
  }
  const value = headers.get(newName);
  if (value === undefined) return false;
  headers.delete(newName);
  headers.set(from, value);
  return true;
}
