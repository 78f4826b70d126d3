import { describeChoices, describeClause, describeFlag } from '../../core/rules/describe.js';
import { type Flag, FULL_WEIGHT, type Segment } from '../../core/rules/model.js';
import type { ComparedRoute } from '../../runtime/compare/types.js';
import type { AuditEntry, RolloutState } from '../../runtime/steering/types.js';
import type { AuditLog } from './api-types.js';

export function auditLog(entries: readonly AuditEntry[]): AuditLog {
  return {
    entries: entries.map((entry) => ({
      ...entry,
      inWords: { before: describe(entry.kind, entry.before), after: describe(entry.kind, entry.after) },
    })),
  };
}

function describe(kind: AuditEntry['kind'], item: unknown): string[] {
  if (!item) return [];
  if (kind === 'flag') return describeFlag(item as Flag);
  if (kind === 'segment') return describeSegment(item as Segment);
  if (kind === 'comparison') {
    const { different, compared } = item as ComparedRoute;
    return [`${different} of ${compared} answers differed`];
  }
  const { status, percent } = item as RolloutState;
  return [`${status.replace('-', ' ')} at ${percent}%`];
}

function describeSegment({
  included,
  includedContexts,
  excluded,
  excludedContexts,
  rules,
}: Segment): string[] {
  const lists = [
    ['include', [{ values: included }, ...(includedContexts ?? [])]],
    ['exclude', [{ values: excluded }, ...(excludedContexts ?? [])]],
  ] as const;
  return [
    ...lists.flatMap(([verb, each]) =>
      each.flatMap(({ values }) => (values?.length ? `${verb} the key ${describeChoices(values)}` : [])),
    ),
    ...(rules ?? []).map(({ clauses, weight }) => {
      const share = typeof weight === 'number' ? ` ${(weight * 100) / FULL_WEIGHT}%` : '';
      return `include${share} if ${(clauses ?? []).map(describeClause).join(' and ')}`;
    }),
  ];
}
