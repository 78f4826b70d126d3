import { mkdir, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, relative, resolve, sep } from 'node:path';
import { parse } from 'yaml';
import { CommandError, type CommonOptions, configPath } from './command.js';
import { print } from './output.js';

const STARTER = `listen: \${LISTEN:-127.0.0.1:8080} # 0.0.0.0:8080 takes traffic from other machines
admin:
  listen: \${ADMIN_LISTEN:-127.0.0.1:9464} # the dashboard, /healthz, /readyz and /metrics

# Your service. It speaks only the newest version.
upstreams:
  api: \${UPSTREAM_URL:-http://127.0.0.1:3000}

versions:
  from: [header: X-API-Version]
  supported: [1.0.0, 2.0.0] # a caller who sends no version gets the oldest

# Say once what changed. Older callers' requests are upgraded, and their responses put back.
changes:
  - since: 2.0.0
    description: name is now display_name.
    route: /users/:id
    ops:
      - rename: { from: name, to: display_name }
`;

export async function run(options: CommonOptions): Promise<void> {
  const file = configPath(options);
  try {
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, starterFor(resolve(file)), { flag: 'wx' });
  } catch (error) {
    const { code, syscall, message } = error as NodeJS.ErrnoException;
    throw new CommandError(
      code === 'EEXIST' && syscall === 'open'
        ? `${file} already exists, and was left as it is. Name another file with --config.`
        : `cannot write ${file}: ${message}`,
    );
  }
  const config = options.config === undefined ? '' : ` -c ${file}`;
  print([
    `Wrote ${file}. Point its upstream at your service, then:`,
    `  versiongate explain${config} /users/7 --response '{"display_name":"Ada"}'`,
    `  versiongate serve${config}`,
  ]);
}

function starterFor(file: string): string {
  const $schema = schemaLocation(file);
  if (file.endsWith('.json')) return `${JSON.stringify({ $schema, ...parse(STARTER) }, null, 2)}\n`;
  return `# yaml-language-server: $schema=${$schema}\n${STARTER}`;
}

/**
 * The JSON Schema's location: a relative path if the project has the package installed, so that it works in
 * every checkout.
 */
function schemaLocation(file: string): string {
  try {
    const installed = createRequire(file).resolve('versiongate/schema.json');
    return encodeURI(
      relative(dirname(file), installed)
        .replaceAll(sep, '/')
        .replace(/^(?!\.)/, './'),
    );
  } catch {
    return new URL('../schema.json', import.meta.url).href;
  }
}
