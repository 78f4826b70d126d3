import type { ChangeConfig, ExampleConfig } from '../../../config/schema/changes.js';
import { HeaderList } from '../../../http/headers.js';
import { compileHeadEdits } from '../head/edits.js';
import { HeadProgram } from '../head/program.js';
import type { Transit } from '../head/transit.js';
import type { Operation } from '../operations/operation.js';
import type { Direction } from '../resource.js';

/** The query and the headers of an example, on their way through its change. */
export interface ExampleHead {
  readonly transit: Pick<Transit<unknown>, 'move' | 'finish'> | undefined;
  /** A line for each difference, as in `diff`. What the example does not show is not compared. */
  differences(): string[];
}

export function exampleHead(
  { query, headers }: Pick<ExampleConfig, 'query' | 'headers'>,
  config: ChangeConfig,
  operations: readonly Operation[],
  direction: Direction,
): ExampleHead {
  const change = { id: '', description: config.description, since: config.since, flag: config.flag };
  const program = HeadProgram.of([{ change, headEdits: compileHeadEdits(config, operations) }]);
  if (direction === 'request') {
    const head = { query: query?.old ?? '', headers: Object.fromEntries(lowerCased(headers?.old)) };
    program?.upgrade(head);
    return {
      transit: program?.requestTransit(head),
      differences: () => [
        ...(query ? compare('query', pairsOf(query.new), pairsOf(head.query)) : []),
        ...(headers ? compare('header', lowerCased(headers.new), Object.entries(head.headers)) : []),
      ],
    };
  }
  const head = { status: 200, headers: new HeaderList() };
  for (const [name, value] of lowerCased(headers?.new)) head.headers.set(name, value);
  program?.downgrade(head);
  const names = [...Object.keys(headers?.old ?? {}), ...Object.keys(headers?.new ?? {})];
  return {
    transit: program?.responseTransit(head),
    differences() {
      const actual = names.map((name) => [name.toLowerCase(), head.headers.get(name.toLowerCase())] as const);
      return compare(
        'header',
        lowerCased(headers?.old),
        actual.filter(([, value]) => value !== undefined),
      );
    },
  };
}

type Pair = readonly [name: string, value: string | undefined];

function lowerCased(headers: Record<string, string> = {}): [string, string][] {
  return Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]);
}

function pairsOf(query: string): Pair[] {
  return [...new URLSearchParams(query)];
}

function compare(kind: string, expected: readonly Pair[], actual: readonly Pair[]): string[] {
  const lines = (pairs: readonly Pair[]): string[] => [
    ...new Set(pairs.map(([name, value]) => `${kind} ${name}: ${JSON.stringify(value)}`)),
  ];
  const [wanted, got] = [lines(expected), lines(actual)];
  return [
    ...wanted.filter((line) => !got.includes(line)).map((line) => `- ${line}`),
    ...got.filter((line) => !wanted.includes(line)).map((line) => `+ ${line}`),
  ];
}
