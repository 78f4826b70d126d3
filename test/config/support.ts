import { expect } from 'vitest';
import { ConfigError } from '../../src/index.js';
import { configFile } from '../support/files.js';
import { openGate, startApp } from '../support/hosts.js';

/** The ConfigError that a config is rejected with. Text is written to a file first. */
export async function rejection(config, files = {}) {
  const source = typeof config === 'string' ? configFile(config, files) : config;
  const error = await openGate(source).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(ConfigError);
  return error;
}

/** Each problem as `line:column message | fix`. */
export async function problems(config, files = {}) {
  const error = await rejection(config, files);
  return error.problems.map(({ line, column, message, fix }) => `${line}:${column} ${message} | ${fix}`);
}

/** The context that a handler sees. */
export async function contextOf(config, headers = {}) {
  const app = await startApp(config, (app, gate) =>
    app.use(gate.middleware(), (req, res) => res.json(req.gate.context)),
  );
  return (await app.send('/', { headers })).json;
}
