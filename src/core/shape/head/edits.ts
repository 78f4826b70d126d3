import type { ChangeConfig } from '../../../config/schema/changes.js';
import type { ConditionsConfig } from '../../../config/schema/conditions.js';
import type { FieldEditsConfig } from '../../../config/schema/head-operations.js';
import type { OperationConfigs } from '../../../config/schema/operations.js';
import { listMembers, type ResponseHeaders } from '../../../http/headers.js';
import type { Operation } from '../operations/operation.js';
import { fieldEffects } from './effects.js';
import { compileFieldEdits } from './fields.js';
import type { HeadEdit } from './head-edit.js';
import { HeaderFields } from './header-fields.js';
import { type ResponseHead, requestParts } from './parts.js';
import { moveInHead, varyOn } from './rename.js';
import { slotOf } from './slot.js';

export type { RequestHead, ResponseHead } from './parts.js';

/** `operations` are the change's operations on the body. */
export function compileHeadEdits(config: ChangeConfig, operations: readonly Operation[]): HeadEdit[] {
  return config.ops.flatMap(({ status, query, header, rename, when }): HeadEdit | HeadEdit[] => {
    if (status) return { status: (head) => restoreStatus(head, status) };
    if (query) return editQuery(query, when);
    if (header) return editHeaders(header, when, config.in);
    return rename ? editsOfRename(rename, when, config, operations) : [];
  });
}

function editsOfRename(
  rename: OperationConfigs['rename'],
  when: ConditionsConfig | undefined,
  { in: only, ops }: ChangeConfig,
  operations: readonly Operation[],
): HeadEdit[] {
  const [from, to] = [rename.from, rename.to].map((side) =>
    typeof side === 'string' ? undefined : slotOf(side),
  );
  if (from && from.part === to?.part) {
    const edits = { rename: { from: from.name, to: to.name } };
    return [from.part === 'query' ? editQuery(edits, when) : editHeaders(edits, when, only)];
  }
  // An answer to a request with a body is not cached, unless the caller sent it as a GET.
  const isCacheable = to !== undefined || ops.some(({ moved }) => moved);
  const vary = from?.part === 'header' && only !== 'response' && isCacheable ? [varyOn(from.name)] : [];
  if (from && to) return only === 'response' ? [] : [...vary, moveInHead(from, to, when)];
  const transfer = operations.find((each) => each.transfer?.config === rename)?.transfer;
  return transfer ? [...vary, { transfer }] : [];
}

function editQuery(config: FieldEditsConfig, when: ConditionsConfig | undefined): HeadEdit {
  const { forward, back } = compileFieldEdits('query', config, when);
  return {
    request: (head) => requestParts(head).edit('query', forward),
    link: back,
    effects: fieldEffects('query', config, when),
  };
}

function editHeaders(
  config: FieldEditsConfig,
  when: ConditionsConfig | undefined,
  only: ChangeConfig['in'],
): HeadEdit {
  const { forward, back } = compileFieldEdits('header', config, when);
  const restore = ({ headers }: ResponseHead): boolean => {
    if (config.rename) restoreListedName(headers, config.rename, when !== undefined);
    return back?.(new HeaderFields(headers)) === true;
  };
  return {
    request: only === 'response' ? undefined : ({ headers }) => forward(HeaderFields.ofRequest(headers)),
    response: only === 'request' || !back ? undefined : restore,
    effects: fieldEffects('header', config, when),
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
