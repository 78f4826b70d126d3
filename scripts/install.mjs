// Installs the dependencies, unless node_modules already holds what package-lock.json names.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

function packagesIn(lockfile) {
  return existsSync(lockfile) ? JSON.parse(readFileSync(lockfile, 'utf8')).packages : {};
}

const installed = packagesIn('node_modules/.package-lock.json');
const isStale = Object.entries(packagesIn('package-lock.json')).some(([path, { version, optional }]) => {
  // An optional package may be for another platform.
  if (path === '' || (optional && !installed[path])) return false;
  return installed[path]?.version !== version || !existsSync(path);
});

if (isStale) {
  // The flags overrule NODE_ENV=production and an outer `npm pack --dry-run`. `prepare` would come back here.
  const command = 'npm ci --include=dev --no-dry-run --ignore-scripts --no-audit --no-fund';
  // Standard output may belong to `npm pack --json`.
  process.exitCode = spawnSync(command, { shell: true, stdio: ['ignore', 2, 2] }).status ?? 1;
}
