import type { BodyProgram } from '../body-program.js';
import { JsonPatchProgram } from './json-patch.js';
import { forMergePatch } from './merge-patch.js';

/** How a request's body relates to what is stored. `patch` is any other JSON on a PATCH. */
export type PatchKind = keyof typeof COMPILERS;

const COMPILERS = {
  patch: (program: BodyProgram): BodyProgram => new JsonPatchProgram(program, true),
  // This label on another method may be on any body, so the program has its defaults. A real patch must not get them.
  labelledPatch: (program: BodyProgram): BodyProgram => new JsonPatchProgram(program, false),
  mergePatch: forMergePatch,
};

const compiled = new WeakMap<BodyProgram, Partial<Record<PatchKind, BodyProgram>>>();

const JSON_PATCH = /^\s*application\/json-patch\+json\s*(?:;|$)/i;
/** Kubernetes' strategic merge patch has the same rules for what is absent and for null. */
const MERGE_PATCH = /^\s*application\/(?:strategic-)?merge-patch\+json\s*(?:;|$)/i;

export function isJsonPatch(contentType: string): boolean {
  return JSON_PATCH.test(contentType);
}

/** Whether a field that the body leaves out keeps its stored value, which a default would overwrite. */
export function isPartial(method: string, contentType: string | undefined): boolean {
  return method === 'PATCH' || (contentType !== undefined && MERGE_PATCH.test(contentType));
}

/** Undefined for a request that does not patch. */
export function patchKindOf(method: string, contentType = ''): PatchKind | undefined {
  if (MERGE_PATCH.test(contentType)) return 'mergePatch';
  if (method === 'PATCH') return 'patch';
  return isJsonPatch(contentType) ? 'labelledPatch' : undefined;
}

/** A request's program for this kind of patch. It is compiled when the first such request comes. */
export function patchProgram(program: BodyProgram, kind: PatchKind): BodyProgram {
  const programs = compiled.get(program) ?? {};
  compiled.set(program, programs);
  programs[kind] ??= COMPILERS[kind](program);
  return programs[kind];
}
