import type { Config } from '../../../config/schema/config.js';
import type { RuleSet } from '../../rules/rule-set.js';
import type { ChangeSet } from '../../shape/change-set.js';
import type { DocumentedApi } from '../../shape/resource.js';
import type { Versions } from '../../versions/versions.js';
import type { Routes } from '../routes.js';

/** The parts of a snapshot that the checks read. */
export interface Compiled {
  readonly config: Config;
  readonly routes: Routes;
  readonly changes: ChangeSet;
  readonly rules: RuleSet;
  readonly versions: Versions | undefined;
  readonly api: DocumentedApi | undefined;
}
