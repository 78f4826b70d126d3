import { readdirSync, readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { projectPath } from '../support/files.js';

const FENCE = /^```(\w*)(.*)\n([\s\S]*?)^```$/gm;

export function readPage(path) {
  const text = readFileSync(projectPath(path), 'utf8').replaceAll('\r\n', '\n');
  const blocks = [...text.matchAll(FENCE)].map(({ 1: language, 2: info, 3: code, index }) => ({
    language,
    code,
    info,
    file: /\bfile=(\S+)/.exec(info)?.[1],
    where: `${path}:${text.slice(0, index).split('\n').length}`,
  }));
  return { path, blocks, prose: text.replace(FENCE, '') };
}

const docs = readdirSync(projectPath('docs'), { recursive: true }).filter((name) => name.endsWith('.md'));

export const PAGES = ['README.md', 'config/README.md', ...docs.map((name) => `docs/${name}`)].map(readPage);

/** The messages of an http block, by the comment above each. */
export function parseExchange(code) {
  const [, ...parts] = code.split(/^# (.*)\n/m);
  const messages = {};
  for (let index = 0; index < parts.length; index += 2) {
    const [head, ...body] = parts[index + 1].trim().split('\n\n');
    const [start, ...lines] = head.split('\n');
    const headers = lines
      .map((line) => line.split(/: (.*)/))
      .map(([name, value]) => [name.toLowerCase(), value]);
    messages[parts[index]] = {
      start: start.split(' '),
      headers: Object.fromEntries(headers),
      body: body.join('\n\n') || undefined,
    };
  }
  return messages;
}

/** Matches the output that a console block shows, where … stands for any text. */
export function patternOf(shown) {
  const escaped = shown.trim().replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
  return new RegExp(`^${escaped.replace(/\n?…\n?/g, '.*')}$`, 's');
}

/** Applies a diff block to a config. */
export function applyDiff(config, diff) {
  const [before, after] = [/^\+.*\n/gm, /^-.*\n/gm].map((other) =>
    diff.replace(other, '').replace(/^./gm, ''),
  );
  expect(config).toContain(before);
  return config.replace(before, () => after);
}
