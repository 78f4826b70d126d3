/*
 * Follows docs/tutorial.md from top to bottom, in an empty folder:
 *
 * - A block marked `file=NAME` is saved.
 * - A ```diff block is applied to versiongate.yaml. Diffs in a row are one save.
 * - In a ```console block, each `$` line is run and must print what follows it, where … stands for any text.
 *   It must exit 0, or as `exit=N` says. With `background`, it is left running.
 * - A `$` line that ends in `> versiongate.yaml` stops the gateway, and replaces the config.
 *
 * The page's ports are replaced by free ones. Node sends the curl lines, because `npm test` needs only Node.
 */
import { once } from 'node:events';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { parseArgs } from 'node:util';
import { expect, test, vi } from 'vitest';
import { start, startCli } from '../support/cli.js';
import { folder } from '../support/files.js';
import { applyDiff, patternOf, readPage } from './pages.js';

const TO_CONFIG = ' > versiongate.yaml';

const wordsOf = (line) => line.match(/'[^']*'|\S+/g).map((word) => word.replaceAll("'", ''));

/** Header names are in lower case on both sides, since their case has no meaning. */
const normalise = (output) => output.trim().replace(/^[\w-]+: /gm, (name) => name.toLowerCase());

async function curl(args) {
  const options = { i: { type: 'boolean' }, H: { type: 'string', multiple: true } };
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
  const headers = Object.fromEntries(values.H.map((header) => header.split(': ')));
  const [response] = await once(get(positionals[0], { headers, agent: false }), 'response');
  const head = [
    `HTTP/${response.httpVersion} ${response.statusCode} ${response.statusMessage}`,
    ...Object.entries(response.headers).map(([name, value]) => `${name}: ${value}`),
  ];
  return { code: 0, stdout: (values.i ? `${head.join('\n')}\n\n` : '') + (await text(response)) };
}

/** Does what the page tells its reader to do. */
class Reader {
  cwd = folder();
  /** The real port for each port on the page. */
  ports = {};
  /** The port on the page for each service's file. */
  servicePorts = {};
  gateway;

  withRealPorts(code) {
    return code.replace(/(?<=127\.0\.0\.1:)\d+/g, (port) => this.ports[port] ?? port);
  }

  saveService(file, code) {
    this.servicePorts[file] = /listen\((\d+)/.exec(code)[1];
    writeFileSync(join(this.cwd, file), code.replace(/listen\(\d+/, 'listen(0'));
  }

  async editConfig(diffs) {
    const file = join(this.cwd, 'versiongate.yaml');
    const reloads = () => this.gateway.output.stdout.split('"config reloaded"').length;
    const before = this.gateway && reloads();
    const config = this.withRealPorts(readFileSync(file, 'utf8'));
    writeFileSync(`${file}.new`, diffs.map((diff) => this.withRealPorts(diff)).reduce(applyDiff, config));
    renameSync(`${file}.new`, file);
    if (this.gateway) await expect.poll(reloads).toBeGreaterThan(before);
  }

  start(command) {
    expect(command).toMatch(/^(node|npx versiongate) /);
    const [program, ...args] = wordsOf(command);
    const env = { UPSTREAM_URL: '', NO_COLOR: '1' };
    const options = { cwd: this.cwd, env };
    return program === 'node' ? start(process.execPath, args, options) : startCli(args.slice(1), options);
  }

  async leaveRunning(command) {
    const running = this.start(command);
    const servicePort = this.servicePorts[wordsOf(command)[1]];
    if (servicePort) {
      this.ports[servicePort] = (await running.waitFor(/port: (\d+) /))[1];
    } else {
      this.ports[8080] = (await running.waitFor(/"url":"[^"]*:(\d+)"/))[1];
      this.gateway = running;
    }
  }

  async stopGateway() {
    this.gateway.child.kill('SIGINT');
    expect((await this.gateway.exited).stdout).not.toMatch(/"level":"(warn|error)"/);
    this.gateway = undefined;
  }

  async replaceConfig(command) {
    await this.stopGateway();
    const { code, stdout } = await this.start(command).exited;
    expect(code, command).toBe(0);
    writeFileSync(join(this.cwd, 'versiongate.yaml'), stdout);
  }

  async run(command, shown, status) {
    const attempt = async () => {
      const [program, ...args] = wordsOf(this.withRealPorts(command));
      const { code, stdout } = await (program === 'curl' ? curl(args) : this.start(command).exited);
      expect(normalise(stdout), command).toMatch(patternOf(normalise(shown)));
      expect(code, command).toBe(status);
    };
    // The page tells the reader to wait before `usage`, whose counts are written in batches.
    await (command.includes(' usage ') ? vi.waitFor(attempt, { interval: 500 }) : attempt());
  }
}

test('the tutorial works as written', async () => {
  const reader = new Reader();
  const { blocks } = readPage('docs/tutorial.md');
  const diffs = [];
  for (const [index, { language, info, file, code, where }] of blocks.entries()) {
    if (file && language === 'yaml') {
      writeFileSync(join(reader.cwd, file), code);
    } else if (file) {
      reader.saveService(file, code);
    } else if (language === 'diff') {
      diffs.push(code);
      if (blocks[index + 1]?.language !== 'diff') await reader.editConfig(diffs.splice(0));
    } else {
      expect(language, where).toBe('console');
      for (const step of code.split(/^\$ /m).slice(1)) {
        const [command, shown] = step.split(/\n(.*)/s);
        if (info.includes('background')) await reader.leaveRunning(command);
        else if (command.endsWith(TO_CONFIG)) await reader.replaceConfig(command.slice(0, -TO_CONFIG.length));
        else await reader.run(command, shown, Number(/exit=(\d+)/.exec(info)?.[1] ?? 0));
      }
    }
  }
  await reader.stopGateway();
});
