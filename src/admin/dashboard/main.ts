import { Shell } from './shell.js';
import { ExplainView } from './views/explain.js';
import { FlagsView } from './views/flags.js';
import { HealthView } from './views/health.js';
import { VersionsView } from './views/versions.js';

new Shell([
  { path: 'versions', title: 'Versions', View: VersionsView },
  { path: 'flags', title: 'Flags', View: FlagsView },
  { path: 'explain', title: 'Explain', View: ExplainView },
  { path: 'health', title: 'Health', View: HealthView },
]).start();
