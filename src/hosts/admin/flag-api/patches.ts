import type { Request } from 'express';
import jsonPatch, { type Operation } from 'fast-json-patch';
import mergePatch from 'json-merge-patch';
import { z } from 'zod';
import { isObject } from '../../../core/rules/context.js';
import { Refusal } from '../../../http/refusal.js';
import { validate } from '../requests.js';
import { quote, refuse } from './edit-scope.js';

/** The size limit of a request body, and of the flag or segment that results from it. */
export const MAX_BYTES = 1024 * 1024;
const MAX_OPERATIONS = 1000;
const SEMANTIC = 'domain-model=launchdarkly.semanticpatch';

/** Guards against prototype pollution: both patch libraries follow inherited members. */
const isInherited = (name: string): boolean => name in Object.prototype || name === 'prototype';

const comment = z.string().max(2000).optional();
const pointer = z
  .string()
  .refine(
    (text) => text.startsWith('/') && !text.split('/').some(isInherited),
    'this is not the path of a field. Write it like /environments/production/on.',
  );
const operation = z.object({
  op: z.enum(['add', 'remove', 'replace', 'move', 'copy', 'test']),
  path: pointer,
  from: pointer.optional(),
  value: z.unknown().optional(),
});

const jsonBody = z.strictObject({ comment, patch: z.array(operation).max(MAX_OPERATIONS) });
const mergeBody = z.strictObject({ comment, merge: z.record(z.string(), z.unknown()) });
const semanticBody = z.strictObject({
  comment,
  environmentKey: z.string().optional(),
  instructions: z.array(z.looseObject({ kind: z.string() })).max(MAX_OPERATIONS),
});

export type DocumentPatch = z.infer<typeof jsonBody> | z.infer<typeof mergeBody>;
export type Patch = DocumentPatch | z.infer<typeof semanticBody>;

export function patchOf({ body, headers }: Request): Patch {
  const type = (headers['content-type'] ?? '').toLowerCase().replaceAll('"', '');
  if (type.includes(SEMANTIC)) return validate(semanticBody, body ?? {});
  if (Array.isArray(body)) return validate(jsonBody, { patch: body });
  if (isObject(body) && 'instructions' in body)
    refuse(`A semantic patch needs the header Content-Type: application/json; ${SEMANTIC}.`);
  const isWrapped = isObject(body) && 'merge' in body;
  if (!isWrapped && !type.startsWith('application/merge-patch+json')) return validate(jsonBody, body ?? {});
  const wrapped = isWrapped ? body : { merge: body };
  refuseInherited(wrapped, 0);
  return validate(mergeBody, wrapped);
}

function refuseInherited(value: unknown, depth: number): void {
  if (!isObject(value)) return;
  if (depth > 20) refuse('The patch is nested deeper than any field.');
  for (const [name, member] of Object.entries(value)) {
    if (isInherited(name)) refuse(`${quote(name)} is not a field.`);
    refuseInherited(member, depth + 1);
  }
}

/** Returns a patched copy of `document`. Operations are cloned too, because an edit may be retried. */
export function applyPatch(document: object, patch: DocumentPatch): Record<string, unknown> {
  const copy = JSON.parse(JSON.stringify(document));
  if ('merge' in patch) return mergePatch.apply(copy, patch.merge) as Record<string, unknown>;
  let copied = 0;
  for (const [index, step] of patch.patch.entries()) {
    const where = `patch[${index}] (${step.op} ${quote(step.path)})`;
    try {
      // Limit the bytes copied, because each `copy` operation can double the document.
      if (step.op === 'copy') copied += quote(jsonPatch.getValueByPointer(copy, step.from ?? '')).length;
      if (copied > MAX_BYTES) throw new Error('The patch copies too much');
      jsonPatch.applyOperation(copy, structuredClone(step) as Operation, true);
    } catch (error) {
      if (step.op === 'test') throw new Refusal('conflict', `${where} failed. Nothing was changed.`);
      refuse(`${where}: ${(error as Error).message.split('\n')[0]}.`);
    }
  }
  return copy;
}
