import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { ConfigError, formatProblem } from '../config/config-error.js';
import { ListenError } from '../hosts/http/listen.js';
import { StateError } from '../runtime/state/state-error.js';
import { CommandError, EXIT_FAILED, EXIT_USAGE } from './command.js';
import { keepTicksFast, tuneHeap } from './heap.js';
import { printError, printJson } from './output.js';

const { version, description } = JSON.parse(
  readFileSync(new URL('../../package.json', import.meta.url), 'utf8'),
);

/** Runs a command line, given without the program's name. A failure sets `process.exitCode`. */
export async function runProgram(args: readonly string[]): Promise<void> {
  const program = new Command('versiongate')
    .description(description)
    .version(version)
    .option(
      '-c, --config <file>',
      'the config (default: $VERSIONGATE_CONFIG, else versiongate.yaml, .yml or .json)',
    )
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: (text) => printError(text.trimEnd().split('\n')) })
    .exitOverride();

  addCommands(program);
  let wantsJson = false;
  program.hook('preAction', (_, action) => {
    wantsJson = action.opts().json === true;
  });

  try {
    await program.parseAsync(args, { from: 'user' });
  } catch (error) {
    process.exitCode = report(error, wantsJson);
  }
}

function addCommands(program: Command): void {
  /** A command's module is loaded only when it runs, so that `check` does not wait for the server's libraries. */
  function command<Options>(
    usage: string,
    load: () => Promise<{ run(options: Options, ...operands: string[]): Promise<void> }>,
  ): Command {
    const added = program.command(usage);
    return added.action(async () => (await load()).run(added.optsWithGlobals() as Options, ...added.args));
  }

  command('serve', () => {
    tuneHeap();
    keepTicksFast();
    return import('./serve.js');
  }).description('run the gateway as a reverse proxy');

  command('check', () => import('./check.js'))
    .description('validate the config')
    .option('--strict', 'exit 1 on any warning')
    .option('--json', 'print the report as JSON');

  command('explain <path-or-url>', () => import('./explain/explain.js'))
    .description('show what the gateway would do with a request, without sending it')
    .option('-X, --request <method>', 'the method (default: GET, or POST with -d)')
    .option('-H, --header <line>', "a header, like 'X-API-Version: 2'; repeatable", collect)
    .option('-d, --data <body>', 'the request body, or @file, or @- for standard input')
    .option('--response <body>', "the service's JSON response, or @file, to see it as the caller would")
    .option(
      '--response-header <line>',
      "a header of that response, like 'Location: /v2/w/7'; repeatable",
      collect,
    )
    .option('--status <code>', 'the status of that response (default: 200)')
    .option('--address <ip>', "the client's address", '127.0.0.1')
    .option('--json', 'print the report as JSON');

  command('usage', () => import('./usage.js'))
    .description('show who still calls each version')
    .option('--retire <version>', 'exit 1, and list who would break, unless this version is safe to retire')
    .option('--window <duration>', 'how far to look back (default: usage.window, 30d)')
    .option('--consumer <text>', 'only consumers whose key contains this')
    .option('--route <id>', 'only calls on this route')
    .option('--json', 'print the report as JSON')
    .option('--csv', 'print a row for each version and consumer');

  command('draft <old> <new>', () => import('./draft.js'))
    .description('print a config that translates between two OpenAPI documents')
    .option('--from <version>', 'the name of the old version (default: its info.version)')
    .option('--to <version>', 'the name of the new version (default: its info.version)')
    .option('--json', 'print the config and the guesses as JSON');

  command('verify [old] [new]', () => import('./verify/verify.js'))
    .description('prove from OpenAPI documents that no old caller breaks')
    .option('--strict', 'exit 1 on a warning too')
    .option('--json', 'print the report as JSON');

  command('openapi <version>', () => import('./openapi.js'))
    .description("print a version's OpenAPI document, derived from the newest one and the changes")
    .option('--strict', 'exit 1 on any warning')
    .option('--json', 'print JSON (default: the format of the newest document)')
    .option('--yaml', 'print YAML');

  command('refs [folders...]', () => import('./refs.js'))
    .description('show where source code names each flag')
    .option(
      '--alias <casing>',
      'also find keys in camel, pascal, snake, upper-snake, kebab or dot; repeatable',
      collect,
    )
    .option('--sort <order>', 'key, age or count', 'key')
    .option('--check', 'exit 1 if a flag is inactive and nothing uses it')
    .option('--json', 'print the report as JSON');

  command('compare', () => import('./compare.js'))
    .description("show where a route's two upstreams answer differently")
    .option('--min <count>', 'exit 1 unless each route has this many comparisons', '100')
    .option('--route <id>', 'only this route')
    .option('--json', 'print the report as JSON');

  command('changelog', () => import('./changelog.js'))
    .description("print the callers' changelog, as Markdown")
    .option('--json', 'print the report as JSON');

  command('init', () => import('./init.js')).description('write a starter config');

  command('demo', () => import('./demo/demo.js')).description('run a sample service behind the gateway');
}

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** Prints an expected failure and returns the exit status. Any other error is a bug, and is rethrown. */
function report(error: unknown, wantsJson: boolean): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_USAGE;
  if (error instanceof ConfigError) {
    if (wantsJson) printJson({ ok: false, problems: error.problems });
    else printError(error.problems.flatMap((problem) => formatProblem(problem).split('\n')));
    return EXIT_FAILED;
  }
  if (!(error instanceof CommandError || error instanceof ListenError || error instanceof StateError))
    throw error;
  printError([`error: ${error.message}`]);
  return error instanceof CommandError ? error.exitCode : EXIT_FAILED;
}
