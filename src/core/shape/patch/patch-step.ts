import { BodyError } from '../../../http/body-error.js';
import { BodyProgram, type ProgramStep } from '../body-program.js';
import type { Change } from '../change.js';
import type { HookCall } from '../hooks/hook.js';
import { HookRunner } from '../hooks/runner.js';
import { type JsonDocument, JsonTextDocument, scanJson } from '../json/document.js';
import type { Token } from '../json/tape.js';
import type { SourceOptions, TokenSource } from '../json/token-source.js';
import type { Work } from '../json/work.js';
import { EVERY, isKeys, type Path } from '../path.js';
import type { Site } from '../site.js';
import { isPatch, MEMBERS, type PatchOperation, readPatch, writePatch } from './patch-operation.js';
import { fixedPathsOf, placesOf } from './places.js';
import { isListToken, isOnPath, keyOf, type Pointer, tokensOf } from './pointer.js';
import { fixed, type Rule, ruleOf } from './rules.js';

/** What a step needs while it translates one patch. */
interface PatchRun {
  readonly program: BodyProgram;
  readonly call: HookCall;
  readonly options: SourceOptions;
}

/** What a step does to one pointer. No paths means that the operation is left out. */
interface Translation {
  readonly paths: readonly Pointer[];
  readonly needsEdit: boolean;
}

/** One operation of a change, applied to a JSON Patch. */
export class PatchStep {
  readonly change: Change;
  readonly #sites: readonly Site[];
  readonly #programForPatch: () => BodyProgram;
  readonly #rules: readonly Rule[];
  readonly #isHook: boolean;
  /** A hook on the whole body, or on each of its items, gets the patch first and may translate it itself. */
  readonly #mayKnowPatches: boolean;
  /** The config names the members of the patch itself, as in `*.path`. */
  readonly #editsPatchItself: boolean;
  /** The fields that the step fills in although the caller has not sent them. */
  readonly #supplied: readonly { resource: Pointer; field: Pointer }[];

  constructor(step: ProgramStep, fillsDefaults: boolean) {
    const { change, edit, effects, sites } = step;
    const transfer = typeof edit === 'function' || edit instanceof HookRunner ? undefined : edit;
    this.change = change;
    this.#sites = sites;
    this.#programForPatch = programFactory(step);
    this.#rules = transfer ? [fixed([transfer.keys], 0, 'refuse')] : effects.map(ruleOf);
    this.#isHook = edit instanceof HookRunner;
    this.#mayKnowPatches =
      this.#isHook &&
      sites.some(
        ({ path, outline }) => path && !outline && path.length < 2 && path.every((each) => each === EVERY),
      );
    this.#editsPatchItself = sites.every(({ path }) =>
      this.#rules.every(({ fields }) => fields.every((field) => path && isPatchMember([...path, ...field]))),
    );
    const defaults = effects.flatMap((effect): Path[] =>
      effect.kind === 'set' || (effect.kind === 'append' && effect.creates)
        ? [[...effect.at, ...effect.keys]]
        : [],
    );
    const fields = transfer?.isInBodyNow ? [transfer.keys] : fillsDefaults ? defaults.filter(isKeys) : [];
    this.#supplied = fixedPathsOf(sites).flatMap((path) =>
      fields.map((field) => ({ resource: tokensOf(path), field: tokensOf(field) })),
    );
  }

  /** Returns the same list if nothing in it has changed. Throws a BodyError for what cannot be translated. */
  *run(
    operations: readonly PatchOperation[],
    call: HookCall,
    options: SourceOptions,
  ): Work<readonly PatchOperation[]> {
    const run = { program: this.#programForPatch(), call, options };
    if (this.#editsPatchItself) return yield* this.#editPatch(operations, run);
    const byHook = this.#mayKnowPatches ? yield* this.#editPatch(operations, run) : operations;
    if (byHook !== operations) return byHook;
    const translated: PatchOperation[] = [];
    for (const operation of operations) {
      translated.push(...(yield* this.#translate(operation, run)));
      yield;
    }
    translated.push(...(yield* this.#supply(translated, run)));
    const isSame =
      translated.length === operations.length && translated.every((each, at) => each === operations[at]);
    return isSame ? operations : translated;
  }

  *#translate(operation: PatchOperation, run: PatchRun): Work<PatchOperation[]> {
    const { op, path, from, value } = operation;
    const target = this.#follow(path, operation);
    if (!target && this.#isHook && (yield* this.#isIgnoredByHook(operation, run))) return [operation];
    if (!target || (op === 'test' && target.paths.length === 0)) throw this.#refusal(operation);
    if (from) return [this.#translateMove(operation, from, target)];
    const { paths, needsEdit } = target;
    const edited = value !== undefined && needsEdit ? yield* this.#edit(path, value, run) : undefined;
    const translated = paths.map((newPath): PatchOperation => {
      const newValue = edited ? textAt(edited.source, newPath) : value;
      if (value !== undefined && newValue === undefined) throw this.#refusal(operation);
      return newPath === path && newValue === value ? operation : { op, path: newPath, value: newValue };
    });
    edited?.release();
    return translated;
  }

  /** `move` and `copy` take their value from the stored document, so it must need no edit on the way. */
  #translateMove(operation: PatchOperation, from: Pointer, target: Translation): PatchOperation {
    const source = this.#follow(from, operation);
    if (source?.paths.length !== 1 || target.paths.length !== 1) throw this.#refusal(operation);
    const { op, path } = operation;
    const isAmongItems =
      from.length === path.length &&
      from.every((token, at) => token === path[at] || (isListToken(token) && isListToken(path[at])));
    if ((source.needsEdit || target.needsEdit) && !isAmongItems) throw this.#refusal(operation);
    const [newFrom, newPath] = [source.paths[0], target.paths[0] as Pointer];
    return newFrom === from && newPath === path ? operation : { op, from: newFrom, path: newPath };
  }

  /** Undefined if the pointer cannot be translated. */
  #follow(sent: Pointer, { op, from, value }: PatchOperation): Translation | undefined {
    let paths = [sent];
    let needsEdit = false;
    for (const { depth, isCertain, isAnywhere } of placesOf(this.#sites, sent)) {
      // What `where` finds in a value is the same resource wherever `move` or `copy` takes that value.
      if (from && isAnywhere && depth === sent.length) continue;
      for (const { fields, editDepth, deeper } of this.#rules) {
        const [pointer] = paths;
        const below = pointer?.slice(depth);
        if (!pointer || !below || !fields.some((field) => isOnPath(below, field))) continue;
        const isWhole = depth > sent.length || below.length <= editDepth;
        const verdict = isWhole ? 'edit' : deeper(below, value === 'null');
        if (verdict === 'keep') continue;
        if (verdict === 'refuse' || !isCertain) return undefined;
        if (verdict === 'edit') needsEdit = true;
        else paths = verdict === 'drop' ? [] : verdict.to.map((to) => [...pointer.slice(0, depth), ...to]);
      }
    }
    // In a list, all but these two operations shift the later items, which they do not do to a field.
    const shiftsItems = op !== 'replace' && op !== 'test';
    if (shiftsItems && paths.some((path) => isListToken(path.at(-1)) !== isListToken(sent.at(-1))))
      return undefined;
    return { paths, needsEdit: needsEdit || paths.length > 1 };
  }

  /** Operations for the fields that the step fills in, unless the patch already sets them. */
  *#supply(operations: readonly PatchOperation[], run: PatchRun): Work<PatchOperation[]> {
    const added: PatchOperation[] = [];
    for (const { resource, field } of this.#supplied) {
      const path = [...resource, ...field];
      const keys = path.map(keyOf);
      if (operations.some((each) => each.op !== 'test' && isOnPath(each.path, keys))) continue;
      const edited = yield* this.#edit(path.slice(0, -1), '{}', run);
      const value = textAt(edited.source, path);
      if (value !== undefined) added.push({ op: 'add', path, value });
      edited.release();
    }
    return added;
  }

  /** Whether the hook leaves a body alone that has only the operation's field. */
  *#isIgnoredByHook({ path, from, value = 'null' }: PatchOperation, run: PatchRun): Work<boolean> {
    for (const pointer of from ? [from, path] : [path]) {
      const bytes = bodyWith(pointer, value);
      if ((yield* this.#reshape(bytes, run)) !== bytes) return false;
    }
    return true;
  }

  /** Runs the step on the list of operations, as on any other body. */
  *#editPatch(operations: readonly PatchOperation[], run: PatchRun): Work<readonly PatchOperation[]> {
    const bytes = writePatch(operations);
    const edited = yield* this.#reshape(bytes, run);
    if (edited === bytes) return operations;
    const source = yield* scanJson(edited, run.options);
    return isPatch(source) ? yield* readPatch(source) : operations;
  }

  /** Runs the step on a body that has nothing but `value` at `pointer`. */
  *#edit(pointer: Pointer, value: string, run: PatchRun): Work<JsonDocument> {
    const edited = yield* this.#reshape(bodyWith(pointer, value), run);
    return new JsonTextDocument(yield* scanJson(edited, run.options));
  }

  *#reshape(bytes: Buffer, { program, call, options }: PatchRun): Work<Buffer> {
    const document = new JsonTextDocument(yield* scanJson(bytes, options));
    return (yield* program.run(document, call)).bytes;
  }

  #refusal({ op }: PatchOperation): BodyError {
    return new BodyError(
      'invalid',
      `is a JSON Patch whose "${op}" cannot be translated for this change: ${this.change.description.replace(/\.$/, '')}`,
    );
  }
}

/** Gives the program that runs `step` on the pieces of one patch. */
function programFactory(step: ProgramStep): () => BodyProgram {
  const { change, edit } = step;
  // A hook may run for each operation, and its timeout is for the whole patch.
  if (edit instanceof HookRunner)
    return () => new BodyProgram([change], [[{ ...step, edit: edit.forPieces() }]]);
  const program = new BodyProgram([change], [[step]]);
  return () => program;
}

function isPatchMember([item, member]: Path): boolean {
  const isItem = item === EVERY || (item !== undefined && item.index >= 0);
  return isItem && member !== undefined && member !== EVERY && Object.hasOwn(MEMBERS, member.text);
}

/** Objects stand in for lists too, as a path treats both alike. */
function bodyWith(pointer: Pointer, value: string): Buffer {
  const opening = pointer.map((token) => `{${JSON.stringify(token)}:`).join('');
  return Buffer.from(opening + value + '}'.repeat(pointer.length));
}

function textAt(source: TokenSource, pointer: Pointer): string | undefined {
  let token: Token | undefined = 0;
  for (const each of pointer) token = token === undefined ? undefined : source.child(token, keyOf(each));
  return token === undefined ? undefined : source.text(token);
}
