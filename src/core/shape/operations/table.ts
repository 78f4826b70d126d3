import { Place } from '../../../config/place.js';
import type { ConditionsConfig } from '../../../config/schema/conditions.js';
import type { OperationConfig, OperationConfigs } from '../../../config/schema/operations.js';
import type { HookFiles } from '../hooks/load.js';
import { compileAdd } from './add.js';
import { compileAppend } from './append.js';
import { compileCode } from './code.js';
import { compileConvert } from './convert.js';
import type { Operation } from './operation.js';
import { configBelow, pathsOf } from './paths.js';
import { compileRemove } from './remove.js';
import { compileRename } from './rename.js';
import { compileScale } from './scale.js';
import { compileJoin, compileSplit } from './split.js';
import { compileValues } from './values.js';
import { limit } from './when.js';

type Name = keyof OperationConfigs;

/** A compiler returns undefined after it has reported an error. */
const COMPILERS: {
  [N in Name]: (config: OperationConfigs[N], place: Place, hooks: HookFiles) => Operation | undefined;
} = {
  rename: compileRename,
  add: compileAdd,
  append: compileAppend,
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
  return configs.flatMap((config, index) => compileOperation(config, place.at(index), hooks) ?? []);
}

/** Returns undefined for an entry of `ops` that does not edit the body, and after an error. */
export function compileOperation(
  config: OperationConfig,
  place: Place,
  hooks: HookFiles,
): Operation | undefined {
  const name = (Object.keys(COMPILERS) as Name[]).find((each) => config[each] !== undefined);
  return name && compileNamed(name, config[name] as OperationConfigs[Name], config.when, place, hooks);
}

function compileNamed<N extends Name>(
  name: N,
  config: OperationConfigs[N],
  when: ConditionsConfig | undefined,
  place: Place,
  hooks: HookFiles,
): Operation | undefined {
  const operation = COMPILERS[name](config, place.at(name), hooks);
  if (!operation || !when) return operation;
  const below = (depth: number): Operation | undefined =>
    COMPILERS[name](configBelow(name, config, depth), new Place(), hooks);
  return limit({ operation, paths: pathsOf(name, config), below }, when, place.at('when'));
}
