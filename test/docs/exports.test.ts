/*
 * Every export of the package has a doc comment with an `@example`, and so has every member of the interfaces
 * in WITH_MEMBERS. An example must type-check. It may use the package's exports and the names in GLOBALS
 * without importing them.
 */
import { spawnSync } from 'node:child_process';
import { readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { folder, projectPath } from '../support/files.js';

const WITH_MEMBERS = ['Gate', 'RequestGate', 'Evaluator'];
const GLOBALS = `
  import { OpenFeature } from '@openfeature/server-sdk';
  import express from 'express';
  import { createProxyMiddleware } from 'http-proxy-middleware';
  declare const gate: Gate;
  declare const app: express.Express;`;
/** An optional doc comment, captured, and the space up to what it documents. */
const DOC = String.raw`(/\*\*(?:(?!\*/)[^])*\*/\s*)?`;

const read = (file) => readFileSync(file, 'utf8');

/** The declarations that a file exports itself, each followed by its members if they need examples too. */
function declaredIn(file) {
  const source = read(file);
  const declaration = new RegExp(String.raw`${DOC}^export (?:async )?(?!type \{)\w+ (\w+)`, 'gm');
  return [...source.matchAll(declaration)].map(({ 0: text, 1: doc, 2: name, index }) => {
    const body = WITH_MEMBERS.includes(name)
      ? source.slice(index + text.length, source.indexOf('\n}', index))
      : '';
    const members = [...body.matchAll(new RegExp(String.raw`^  ${DOC}(?:readonly )?(\w+)[?(<:]`, 'gm'))]
      // The first of several overloads carries the comment.
      .filter((member, position, all) => member[2] !== all[position - 1]?.[2])
      .map((member) => ({ name: `${name}.${member[2]}`, doc: member[1] }));
    return { name, doc, members };
  });
}

function exportsOf(entry) {
  expect(read(entry), 'an export that this test cannot follow').not.toMatch(
    /^export (type )?(\*|\{[^}]*\};)/m,
  );
  const reExported = [...read(entry).matchAll(/^export (?:type )?\{([^}]+)\} from '(.+)\.js'/gm)].flatMap(
    ([, list, path]) =>
      [...list.matchAll(/(?:type )?(\w+)(?: as (\w+))?/g)].map(([, local, name = local]) => ({
        members: [],
        ...declaredIn(join(dirname(entry), `${path}.ts`)).find((each) => each.name === local),
        name,
      })),
  );
  return [...declaredIn(entry), ...reExported];
}

const entries = Object.values(JSON.parse(read(projectPath('package.json'))).exports)
  .filter((target) => typeof target === 'object')
  .map((target) => projectPath(target.default.replace('./dist', 'src').replace(/js$/, 'ts')))
  .map((file) => ({ file, exported: exportsOf(file) }));
const documented = entries
  .flatMap(({ exported }) => exported.flatMap((each) => [each, ...each.members]))
  .map(({ name, doc = '' }) => {
    const [text, example] = doc.replace(/\/\*\*|\*\/|^ *\*(?!\/) ?/gm, '').split('@example');
    return { name, text: text.trim(), example: example?.trim() };
  });

test('every export has a description and an example', () => {
  expect(documented.map(({ name }) => name)).toEqual(
    expect.arrayContaining([
      'GateConfig',
      'Gate.close',
      'RequestGate.version',
      'createEvaluator',
      'VersiongateProvider',
    ]),
  );
  expect(documented.filter(({ text, example }) => !text || !example).map(({ name }) => name)).toEqual([]);
});

test('the examples type-check', () => {
  const imports = entries.map(
    ({ file, exported }) =>
      `import { ${exported.map(({ name }) => name)} } from ${JSON.stringify(file.replace(/ts$/, 'js'))};`,
  );
  // A block lets an example declare its own `gate` or `app`.
  const modules = documented.map(({ name, example = '' }) => [
    `${name.replace(/[A-Z]/g, '_$&')}.mts`,
    `${imports.join('\n')}${GLOBALS}\n{\n${example.replace(/^export /gm, '')}\n}`,
  ]);
  const compilerOptions = {
    target: 'es2023',
    module: 'nodenext',
    types: ['node'],
    strict: true,
    noEmit: true,
    skipLibCheck: true,
  };
  const directory = folder({
    ...Object.fromEntries(modules),
    'tsconfig.json': JSON.stringify({ compilerOptions }),
  });
  symlinkSync(projectPath('node_modules'), join(directory, 'node_modules'), 'junction');
  const tsc = projectPath('node_modules/typescript/bin/tsc');
  const { stdout, status } = spawnSync(process.execPath, [tsc, '-p', directory], { encoding: 'utf8' });
  expect({ stdout, status }).toEqual({ stdout: '', status: 0 });
}, 60_000);
