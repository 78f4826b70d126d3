import { api } from '../api.js';
import type { Action } from '../dialog.js';
import { type Child, h } from '../dom.js';
import { sum } from '../format.js';
import { code } from '../parts.js';
import type { FlagSummary, Split } from '../types.js';

const WEIGHT_PER_PERCENT = 1000;

interface RestServe {
  _id?: string;
  rollout?: { bucketBy?: string; contextKind?: string; variations: { variation: number; weight: number }[] };
}

/** The fields that this file reads from a flag in LaunchDarkly's REST API. */
interface RestFlag {
  variations: { _id: string }[];
  environments: Record<string, { rules: RestServe[]; fallthrough: RestServe }>;
}

export function flagActions(flag: FlagSummary, environment: string): Action[] {
  if (!flag.isEditable) return [];
  return [
    switchAction(flag, environment),
    ...flag.splits.map((split) => splitAction(flag, split, environment)),
    ...(flag.overridden ? [resetAction('flag', flag.key)] : []),
  ];
}

export function resetAction(kind: 'flag' | 'segment', key: string): Action {
  return {
    label: 'Reset',
    effect: `Every live edit of this ${kind} is dropped, and what the config file says applies at once.`,
    run: (comment) => api(`overrides/${kind}s/${encodeURIComponent(key)}`, { comment }, 'DELETE'),
  };
}

function pathOf(key: string): string {
  return `v2/flags/default/${encodeURIComponent(key)}`;
}

function patch(
  key: string,
  environmentKey: string,
  comment: string | undefined,
  instruction: object,
): Promise<unknown> {
  return api(pathOf(key), { environmentKey, comment, instructions: [instruction] }, 'PATCH');
}

function switchAction({ key, on, offVariation }: FlagSummary, environment: string): Action {
  return {
    label: on ? 'Switch off' : 'Switch on',
    effect: on
      ? `Every caller gets ${offVariation ?? 'the fallback'} at once, whatever the rules say, until the flag is switched on again.`
      : 'The flag’s rules decide what each caller gets, at once.',
    isDrastic: on,
    run: (comment) => patch(key, environment, comment, { kind: on ? 'turnFlagOff' : 'turnFlagOn' }),
  };
}

function splitAction({ key, on, rules, splits }: FlagSummary, split: Split, environment: string): Action {
  const { ruleIndex, shares } = split;
  const whose = ruleIndex === undefined ? 'no rule matches' : `this rule matches (${rules[split.line - 1]})`;
  return {
    label:
      splits.length === 1
        ? 'Change split'
        : `Change ${ruleIndex === undefined ? 'default' : `rule ${split.line}`} split`,
    effect: `Callers whom ${whose} are shared out like this, ${on ? 'at once' : 'once the flag is on'}. The shares must sum to 100.`,
    fields: () => shares.map(shareField),
    run: async (comment, form) => {
      const weights = form.getAll('share').map((text) => Math.round(Number(text) * WEIGHT_PER_PERCENT));
      const total = sum(weights) / WEIGHT_PER_PERCENT;
      if (total !== 100) throw new Error(`The shares sum to ${total}%. Make them sum to 100%.`);
      const flag = await api<RestFlag>(pathOf(key));
      return patch(key, environment, comment, splitInstruction(flag, environment, split, weights));
    },
  };
}

function shareField({ name, weight }: Split['shares'][number]): Child {
  const limits = { type: 'number', min: 0, max: 100, step: 1 / WEIGHT_PER_PERCENT, required: true };
  const input = h('input', { ...limits, name: 'share', value: weight / WEIGHT_PER_PERCENT });
  return h('label', { class: 'share' }, code(name), input, '%');
}

function splitInstruction(
  { variations, environments }: RestFlag,
  environment: string,
  { ruleIndex, shares }: Split,
  weights: readonly number[],
): object {
  const targeting = environments[environment];
  const serve = ruleIndex === undefined ? targeting?.fallthrough : targeting?.rules[ruleIndex];
  const rollout = serve?.rollout;
  const weightOf = (index: number): number =>
    sum((rollout?.variations ?? []).map(({ variation, weight }) => (variation === index ? weight : 0)));
  if (!rollout || shares.some(({ weight }, index) => weight !== weightOf(index)))
    throw new Error('This split has been changed meanwhile. Cancel, and look at it again.');
  return {
    ...(ruleIndex === undefined
      ? { kind: 'updateFallthroughVariationOrRollout' }
      : { kind: 'updateRuleVariationOrRollout', ruleId: serve._id }),
    rolloutWeights: Object.fromEntries(variations.map(({ _id }, index) => [_id, weights[index] ?? 0])),
    rolloutBucketBy: rollout.bucketBy,
    rolloutContextKind: rollout.contextKind,
  };
}
