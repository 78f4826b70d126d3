import type { Place } from '../../../config/place.js';
import { checkModelFlags } from '../models/check.js';
import { lintAddresses, lintUpstreamUrls } from './addresses.js';
import type { Compiled } from './compiled.js';
import { lintConditions } from './conditions.js';
import { lintEndpoints } from './endpoints.js';
import { lintEnvironments } from './environments.js';
import { lintFlags, lintRollouts } from './flags.js';
import { lintGuardMetrics } from './guard-metrics.js';
import { lintMetadata, lintSourcelessAttributes } from './metadata.js';
import { lintOperations } from './operations.js';
import { lintPatterns } from './patterns.js';
import { lintRoutes } from './routes.js';
import { lintSettings } from './settings.js';
import { lintVersions } from './versions.js';

type Lint = (compiled: Compiled, root: Place) => void;

const IN_EVERY_HOST: readonly Lint[] = [
  lintConditions,
  lintEndpoints,
  lintEnvironments,
  lintFlags,
  lintMetadata,
  lintOperations,
  lintPatterns,
  lintRoutes,
  lintSettings,
  lintUpstreamUrls,
  lintVersions,
];

/** These would be wrong about an app, which has its own port, reads flags in code and supplies attributes. */
const STANDALONE: readonly Lint[] = [lintAddresses, lintGuardMetrics, lintRollouts, lintSourcelessAttributes];

/**
 * Warns of what is valid but almost surely not meant. A check belongs here only if it is silent on every correct
 * config, and if its time grows about linearly with the config: it runs at each load.
 */
export function lint(compiled: Compiled, root: Place, isStandalone: boolean): void {
  if (root.findings.some(({ severity }) => severity === 'error')) return;
  checkModelFlags(compiled.config, compiled.rules, root, isStandalone);
  for (const check of isStandalone ? [...IN_EVERY_HOST, ...STANDALONE] : IN_EVERY_HOST) check(compiled, root);
}
