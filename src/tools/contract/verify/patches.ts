import { ANY, fieldOf, type Schema } from '../../../core/openapi/schema.js';
import type { BodyProgram, ProgramStep } from '../../../core/shape/body-program.js';
import type { Effect } from '../../../core/shape/effect.js';
import { isPosition } from '../../../core/shape/operations/operation.js';
import type { Site } from '../../../core/shape/site.js';
import type { Traced } from '../comparison/trace.js';
import { quoted } from '../comparison/words.js';
import type { Problem } from './finding.js';

/*
 * The gateway translates a JSON Patch operation by operation, and refuses those that depend on the stored document
 * (core/shape/patch/rules.ts). So beside the fields that are patched, a proof needs that nothing can be refused.
 */

/** Why nothing is proved of the JSON Patches that `program` translates. `schemas` are the two versions' own. */
export function doubtAboutJsonPatch(program: BodyProgram, schemas: readonly Schema[]): Problem | undefined {
  const doubt = (reason: string): Problem => ({
    severity: 'warning',
    kind: 'undecided',
    direction: 'request',
    in: 'body',
    field: '$',
    message: `the JSON Patch: nothing can be proved, as ${reason}.`,
    fix: 'Check the operations that callers send, then list the route under accept, with `field: $`.',
  });
  const change = program.groups.flat().find((step) => !neverRefuses(step))?.change;
  if (change)
    return doubt(`the gateway may refuse an operation for the change ${quoted(change.description)}`);
  return schemas.some(limitsOperations)
    ? doubt('its schema limits the paths or values that the changes edit')
    : undefined;
}

/** A patch leaves out what it likes, and gets no defaults. A value inside it replaces the stored one whole. */
export function concernsPatch({ mismatch, hops }: Traced): boolean {
  if (hops[0]?.key !== 'body' || mismatch.kind === 'default') return false;
  return mismatch.kind === 'required'
    ? hops.length > 2
    : hops.length > 1 || mismatch.kind !== 'removed-field';
}

function neverRefuses({ effects, sites, edit }: ProgramStep): boolean {
  return typeof edit === 'function' && effects.every(isPlain) && sites.every(isWholeDocument);
}

/** A field at the top gets another name or a default. */
function isPlain(effect: Effect): boolean {
  const paths = effect.kind === 'move' ? [effect.from, effect.to] : effect.kind === 'set' && [effect.keys];
  return effect.at.length === 0 && paths && paths.every((keys) => keys.length === 1 && !isPosition(keys[0]));
}

function isWholeDocument({ path, where, accepts, outline }: Site): boolean {
  const cases = outline?.cases ?? [];
  return (
    path?.length === 0 &&
    where.length === 0 &&
    !accepts &&
    cases.every(({ tests, sites }) => tests.length === 0 && sites.every((each) => !each.outline))
  );
}

/** Whether the schema of a JSON Patch says which paths or values its operations may have. */
export function limitsOperations({ variants }: Schema): boolean {
  const operations = variants.flatMap(({ items }) => items?.variants ?? []);
  const variantsOf = (key: string) => operations.flatMap((each) => fieldOf(each, key)?.schema.variants ?? []);
  return (
    ['path', 'from']
      .flatMap(variantsOf)
      .some(
        ({ values, patterns, max, type }) =>
          type === 'string' && (values || patterns?.length || max !== undefined),
      ) || variantsOf('value').some(({ properties, items }) => properties?.size || (items && items !== ANY))
  );
}
