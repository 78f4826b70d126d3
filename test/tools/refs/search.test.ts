import { execFileSync } from 'node:child_process';
import { realpathSync, symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { CASING_NAMES, casingNamed, spell } from '../../../src/tools/refs/casings.js';
import { KeyFinder } from '../../../src/tools/refs/key-finder.js';
import { search } from '../../../src/tools/refs/search.js';
import { folder } from '../../support/files.js';

const USE = "variation('sync')";
const keysIn = (text, keys, casings = []) => new KeyFinder(keys, casings).find(text).map(({ key }) => key);

function placesIn(root, below = ['.']) {
  const real = realpathSync(root);
  const roots = below.map((each) => join(real, each));
  const { references } = search(roots, new KeyFinder(['sync'], []), { excluded: new Set(), onProgress() {} });
  return (references.get('sync') ?? []).map(({ file, line }) => `${relative(real, file)}:${line}`);
}

test.each([
  [`a('search') b("search") c(\`search\`)`, ['search', 'search', 'search']],
  ["'search-v2'", ['search-v2']],
  ["// don't use 'search' here", ['search']],
  ['"{\\"search\\": true}"', ['search']],
  ["search; 'Search'; 'search me'; 'research'; 'search\n'", []],
  [`"it's" 'a' 'toString'`, ["it's", 'a']],
])('finds the quoted keys in %j', (text, expected) => {
  expect(keysIn(text, ['search', 'search-v2', "it's", 'a'])).toEqual(expected);
});

test('spells a key in each casing', () => {
  const spellings = ['newUiV2', 'NewUiV2', 'new_ui_v2', 'NEW_UI_V2', 'new-ui-v2', 'new.ui.v2'];
  for (const key of ['new-ui-v2', 'newUI_v2', 'NEW.UI.V2', 'NewUI-V2'])
    expect(CASING_NAMES.map((casing) => spell(key, casing))).toEqual(spellings);
  expect(['upperSnakeCase', 'camelcase', 'title'].map(casingNamed)).toEqual([
    'upper-snake',
    'camel',
    undefined,
  ]);
});

test.each([
  ['flags.searchV2 && SEARCH_V2', ['search-v2', 'search-v2']],
  ['flags.search.v2.on', ['search-v2']],
  ['flags.search.v3; search.', ['search', 'search']],
  ["'search-v3' searchV22 researchV2 searchÉ", []],
])('an alias is a whole name in %j', (text, expected) => {
  expect(keysIn(text, ['search', 'search-v2'], CASING_NAMES)).toEqual(expected);
});

test('an alias is not found inside another key, and may stand for two', () => {
  expect(keysIn("'search.beta'", ['search', 'search.beta'], ['camel'])).toEqual(['search.beta']);
  expect(keysIn('newUi', ['new-ui', 'new_ui'], ['camel'])).toEqual(['new-ui', 'new_ui']);
});

test('counts lines in any encoding and line ending, and a line once', () => {
  const text = `// é\r\n\r\n${USE} ${USE}\r\n`;
  const utf16 = (prefix) => Buffer.from(prefix + text, 'utf16le');
  const files = {
    be: utf16('\uFEFF').swap16(),
    'be-bare': utf16('').swap16(),
    bom: `\uFEFF${text}`,
    cr: text.replaceAll('\n', ''),
    latin1: Buffer.from(text, 'latin1'),
    le: utf16('\uFEFF'),
    'le-bare': utf16(''),
  };
  expect(placesIn(folder(files))).toEqual(Object.keys(files).map((name) => `${name}:3`));
});

test('finds a key that straddles two blocks of a large file', () => {
  const root = folder({
    lines: `${'a;\n'.repeat(349_521)}${USE}\n${USE}`,
    minified: `${'ab;'.repeat(349_521)}${USE}\n${USE}`,
  });
  expect(placesIn(root)).toEqual(['lines:349522', 'lines:349523', 'minified:1', 'minified:2']);
});

test('skips binary files, links, pipes, history and dependencies', () => {
  const root = folder({
    '.github/ci.yml': USE,
    '.git/ORIG': USE,
    'a.js': USE,
    empty: '',
    'logo.png': `\x89PNG\r\n\0\0\0\r${USE}`,
    'node_modules/x/index.js': USE,
    zeros: `${'\0'.repeat(600)}${USE}`,
  });
  symlinkSync(join(root, 'a.js'), join(root, 'link.js'));
  symlinkSync(root, join(root, 'loop'));
  execFileSync('mkfifo', [join(root, 'pipe')]);
  expect(placesIn(root)).toEqual(['.github/ci.yml:1', 'a.js:1']);
});

test('honours ignore files at every depth, the nearest first', () => {
  const kept = ['Dist/a.js', 'app/build/a.js', 'app/keep.log', 'app/top.js', 'generated.js'];
  const ignored = [
    'app/build/a.log',
    'app/own.js',
    'build/a.js',
    'dist/a.js',
    'docs/a.md',
    'top.js',
    'x.log',
  ];
  const root = folder({
    '.gitignore': '\uFEFFdist\r\nbuild/\r\n*.log\r\n/top.js\r\ngenerated.js\r\n',
    '.ldignore': Buffer.from('\uFEFFdocs/\n!generated.js\n', 'utf16le'),
    'app/.gitignore': '!keep.log\n!build/\nown.js\n',
    ...Object.fromEntries([...kept, ...ignored].map((name) => [name, USE])),
  });
  expect(placesIn(root)).toEqual(kept.map((name) => `${name}:1`));
});

test("a named folder is searched once, under its repository's rules, even if they ignore it", () => {
  const root = folder({
    '.git/HEAD': '',
    '.gitignore': '*.log\nout/\n',
    'src/a.js': USE,
    'src/a.log': USE,
    'out/[v1]/a.js': USE,
    'out/[v1]/a.log': USE,
  });
  expect(placesIn(root, ['src', 'src/a.js', 'out/[v1]', 'src'])).toEqual(['src/a.js:1', 'out/[v1]/a.js:1']);
});
