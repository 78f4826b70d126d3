import { expect, test } from 'vitest';
import { VerbatimNumber } from '../../../src/config/verbatim-number.js';
import { caller, flagWhen, load, valid } from './support.js';

test.each([
  [{ off: 'ture' }, 'off', 'unknown variation "ture"'],
  [{ rules: [{ serve: 'on' }] }, 'rules.0.serve', 'unknown variation'],
  [{ variations: [] }, 'variations', 'no variations'],
  [{ variations: ['a', 'a'] }, 'variations.1', 'twice'],
  [{ variations: { safe: 0, 5: 5 } }, 'variations', 'which variation is the first'],
  [{ variations: { a: new VerbatimNumber('9007199263392129', 2 ** 53) } }, 'variations.a', 'too large'],
  [{ requires: { g: true } }, 'requires.g', 'unknown flag'],
  [{ requires: { f: true } }, 'requires.f', 'f → f'],
  [{ targets: { true: ['a'], false: ['a'] } }, 'targets.false.0', 'also a target'],
  [{ default: { split: { true: 10, false: 80 } } }, 'default.split', 'sums to 90'],
  [{ default: { split: { true: 0.0001, false: 100 } } }, 'default.split.true', 'finer'],
  [{ default: { split: { true: 100 }, by: 'teir' } }, 'default.by', 'unknown attribute'],
  [{ default: { split: { true: 100 }, by: 'roles' } }, 'default.by', 'is a list'],
  [{ rules: [{ serve: true }, { serve: false }] }, 'rules.1', 'never reached'],
  [{ environments: { staging: { off: 'x' } } }, 'environments.staging.off', 'unknown variation'],
  [{ off: 'x', environments: { production: { off: true }, a: {}, b: {} } }, 'off', 'unknown variation'],
  [flagWhen({ teir: 'x' }), 'rules.0.when.teir', 'unknown attribute'],
  [flagWhen({ segment: ['toString'] }), 'rules.0.when.segment.0', 'unknown segment'],
  [flagWhen({ segment: { gt: 1 } }), 'rules.0.when.segment.gt', 'does not apply'],
  [flagWhen({ tier: { gte: 'a' } }), 'rules.0.when.tier.gte', 'is a string'],
  [flagWhen({ tier: {} }), 'rules.0.when.tier', 'empty'],
  [flagWhen({ tier: { matches: '(?=a)' } }), 'rules.0.when.tier.matches', 'not a regular expression'],
  [flagWhen({ app: ['1', 'new'] }), 'rules.0.when.app.1', '"new" is not a semver'],
  [flagWhen({ app: { range: 'newest' } }), 'rules.0.when.app.range', 'not a semver range'],
  [flagWhen({ app: { not: { gt: 1, lt: 2 } } }), 'rules.0.when.app.not', 'one operator'],
  [flagWhen({ since: { after: '2023-02-30' } }), 'rules.0.when.since.after', 'not a date'],
])('%j is reported once, at %s', (flag, path, message) => {
  expect(load({ f: flag }).findings.map((each) => [each.path.join('.'), each.message, each.fix])).toEqual([
    [`flags.f.${path}`, expect.stringContaining(message), expect.stringMatching(/\w/)],
  ]);
});

test('cycles are named, and a shared prerequisite is not one', () => {
  const { findings } = load(
    {
      top: { requires: { left: true, right: true } },
      left: { requires: { base: true } },
      right: { requires: { base: true } },
      base: { environments: { staging: { requires: { left: true } } } },
    },
    { a: { rules: [{ when: { segment: 'b' } }] }, b: { rules: [{ when: { segment: { not: 'a' } } }] } },
  );
  expect(findings.map((each) => each.message)).toEqual([
    'flags require each other: left → base → left',
    'segments contain each other: a → b → a',
  ]);
});

test('an environment replaces only the keys it names', () => {
  const flags = { f: { default: true, off: true, environments: { staging: { enabled: false } } } };
  const evaluate = (environment) => valid(flags, {}, { environment }).evaluate('f', caller());
  expect(evaluate('staging')).toMatchObject({ value: true, reason: { kind: 'OFF' } });
  expect(evaluate('constructor')).toMatchObject({ value: true, reason: { kind: 'FALLTHROUGH' } });
});

test.each(['request', 'user'])('targets come ahead of rules for kind %s', (contextKind) => {
  const rules = valid({ f: { targets: { false: [7] }, rules: [{ serve: true }] } }, {}, { contextKind });
  expect(rules.evaluate('f', caller({ kind: contextKind, key: '7' })).value).toBe(false);
  expect(rules.evaluate('f', caller({ kind: contextKind })).value).toBe(true);
});

test('listed variations are text as typed, and named ones are plain JSON', () => {
  const typed = new VerbatimNumber('2.10', 2.1);
  const rules = valid({
    listed: { variations: [2.1, typed] },
    named: { variations: { a: { rates: [typed] } } },
  });
  expect(rules.variations('listed').map(({ value }) => value)).toEqual(['2.1', '2.10']);
  expect(rules.variations('named')).toEqual([{ name: 'a', value: { rates: [2.1] } }]);
});
