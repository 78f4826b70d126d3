import { Shell } from './shell.js';
import { AuditView } from './views/audit.js';
import { ComparisonsView } from './views/comparisons.js';
import { ExplainView } from './views/explain.js';
import { FlagsView } from './views/flags.js';
import { HealthView } from './views/health.js';
import { RolloutsView } from './views/rollouts.js';
import { VersionsView } from './views/versions.js';

new Shell([
  { path: 'versions', title: 'Versions', View: VersionsView },
  { path: 'flags', title: 'Flags', View: FlagsView },
  { path: 'rollouts', title: 'Rollouts', View: RolloutsView },
  { path: 'comparisons', title: 'Comparisons', View: ComparisonsView },
  { path: 'explain', title: 'Explain', View: ExplainView },
  { path: 'audit', title: 'Audit', View: AuditView },
  { path: 'health', title: 'Health', View: HealthView },
]).start();
