import type { Place } from '../../../config/place.js';
import type { OperationConfig, OperationConfigs } from '../../../config/schema/operations.js';
import type { HookFiles } from '../hooks/load.js';
import { compileAdd } from './add.js';
import { compileCode } from './code.js';
import { compileConvert } from './convert.js';
import type { Operation } from './operation.js';
import { compileRemove } from './remove.js';
import { compileRename } from './rename.js';
import { compileScale } from './scale.js';
import { compileJoin, compileSplit } from './split.js';
import { compileValues } from './values.js';

type Name = keyof OperationConfigs;

/** A compiler returns undefined after it has reported an error. */
const COMPILERS: {
  [N in Name]: (config: OperationConfigs[N], place: Place, hooks: HookFiles) => Operation | undefined;
} = {
  rename: compileRename,
  add: compileAdd,
  remove: compileRemove,
  values: compileValues,
  convert: compileConvert,
  scale: compileScale,
  split: compileSplit,
  join: compileJoin,
  code: (config, _, hooks) => compileCode(config, hooks),
};

export function compileOperations(
  configs: readonly OperationConfig[],
  place: Place,
  hooks: HookFiles,
): Operation[] {
  const names = Object.keys(COMPILERS) as Name[];
  return configs.flatMap((config, index) =>
    names.flatMap((name) => compileNamed(name, config[name], place.at(index, name), hooks) ?? []),
  );
}

function compileNamed<N extends Name>(
  name: N,
  config: OperationConfigs[N] | undefined,
  place: Place,
  hooks: HookFiles,
): Operation | undefined {
  return config === undefined ? undefined : COMPILERS[name](config, place, hooks);
}
