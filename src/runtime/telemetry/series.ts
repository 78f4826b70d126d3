/*
 * prom-client validates and hashes an object of labels on every call, which costs a request just over 2% of its
 * CPU time (docs/performance.md). These series count in plain numbers, found by one look-up per label, and hand
 * prom-client the totals when it is scraped.
 */

type LabelValue = string | number;
type Labels = Record<string, LabelValue>;

interface Sample {
  labels: Labels;
  value: number;
  metricName?: string;
}

/** A metric as prom-client writes it. */
interface Collected {
  name: string;
  help: string;
  type: string;
  aggregator: string;
  values: Sample[];
}

class Node<Cell> {
  cell: Cell | undefined;
  /** Most nodes have one child, and with thousands of routes a Map for each is a cache miss for each. */
  #firstValue: LabelValue | undefined;
  #first: Node<Cell> | undefined;
  #others: Map<LabelValue, Node<Cell>> | undefined;

  child(value: LabelValue): Node<Cell> {
    return (value === this.#firstValue ? this.#first : this.#others?.get(value)) ?? this.#add(value);
  }

  #add(value: LabelValue): Node<Cell> {
    const child = new Node<Cell>();
    if (this.#first) {
      this.#others = (this.#others ?? new Map()).set(value, child);
    } else {
      this.#firstValue = value;
      this.#first = child;
    }
    return child;
  }
}

export abstract class Series<Cell extends object> {
  abstract readonly type: 'counter' | 'histogram';
  readonly aggregator = 'sum';
  readonly #root = new Node<Cell>();
  readonly #cells: [Labels, Cell][] = [];

  constructor(
    readonly name: string,
    readonly help: string,
    private readonly labelNames: readonly string[],
  ) {}

  /** The cell for these label values, which must come from the config and never from a caller. */
  of(...values: LabelValue[]): Cell {
    let node = this.#root;
    for (const value of values) node = node.child(value);
    if (!node.cell) {
      node.cell = this.newCell();
      this.#cells.push([
        Object.fromEntries(this.labelNames.map((name, at) => [name, values[at] ?? ''])),
        node.cell,
      ]);
    }
    return node.cell;
  }

  /** Each cell that exists, with its labels. */
  get cells(): readonly (readonly [Readonly<Labels>, Readonly<Cell>])[] {
    return this.#cells;
  }

  /** What a prom-client Registry calls. */
  async get(): Promise<Collected> {
    const [all] = this.slices(Number.POSITIVE_INFINITY);
    return all as Collected;
  }

  /** Like `get`, in parts of about `size` samples. There is always one, and a cell is never split. */
  *slices(size: number): Generator<Collected> {
    const { name, help, type, aggregator } = this;
    let values: Sample[] = [];
    for (const [labels, cell] of this.#cells) {
      values.push(...this.samples({ ...labels }, cell));
      if (values.length < size) continue;
      yield { name, help, type, aggregator, values };
      values = [];
    }
    yield { name, help, type, aggregator, values };
  }

  /** Cells stay the same objects, because callers keep them. */
  reset(): void {
    for (const [, cell] of this.#cells) Object.assign(cell, this.newCell());
  }

  protected abstract newCell(): Cell;
  protected abstract samples(labels: Labels, cell: Cell): Sample[];
}

export class Counter extends Series<{ count: number }> {
  readonly type = 'counter';

  protected newCell(): { count: number } {
    return { count: 0 };
  }

  protected samples(labels: Labels, { count }: { count: number }): Sample[] {
    return [{ labels, value: count }];
  }
}

const SECONDS = [
  0.001,
  0.0025,
  0.005,
  0.01,
  0.025,
  0.05,
  0.1,
  0.25,
  0.5,
  1,
  2.5,
  5,
  10,
  30,
  Number.POSITIVE_INFINITY,
];

export class Durations {
  readonly counts = SECONDS.map(() => 0);
  sum = 0;

  observe(seconds: number): void {
    let bucket = 0;
    while (seconds > (SECONDS[bucket] as number)) bucket++;
    (this.counts[bucket] as number)++;
    this.sum += seconds;
  }
}

export class DurationHistogram extends Series<Durations> {
  readonly type = 'histogram';

  protected newCell(): Durations {
    return new Durations();
  }

  protected samples(labels: Labels, { counts, sum }: Durations): Sample[] {
    let total = 0;
    const buckets = SECONDS.map((bound, bucket) => {
      total += counts[bucket] as number;
      const le = Number.isFinite(bound) ? bound : '+Inf';
      return { metricName: `${this.name}_bucket`, labels: { ...labels, le }, value: total };
    });
    return [
      ...buckets,
      { metricName: `${this.name}_sum`, labels, value: sum },
      { metricName: `${this.name}_count`, labels, value: total },
    ];
  }
}

/** Joins the values that two gates report for the same labels. */
export type Combine = (one: number, other: number) => number;

/** Asks its readers for their values when it is scraped. Those with equal labels are combined. */
export class Gauge {
  readonly type = 'gauge';
  readonly #readers = new Set<() => Sample[]>();

  constructor(
    readonly name: string,
    readonly help: string,
    private readonly combine: Combine = (one, other) => one + other,
  ) {}

  /** Reads from `reader` until `signal` aborts. */
  readFrom(signal: AbortSignal, reader: () => Sample[]): void {
    this.#readers.add(reader);
    signal.addEventListener('abort', () => this.#readers.delete(reader));
  }

  async get(): Promise<object> {
    const sums = new Map<string, Sample>();
    for (const { labels, value } of [...this.#readers].flatMap((reader) => reader())) {
      const key = JSON.stringify(labels);
      const earlier = sums.get(key);
      sums.set(key, { labels, value: earlier ? this.combine(earlier.value, value) : value });
    }
    const { name, help, type } = this;
    return { name, help, type, aggregator: 'sum', values: [...sums.values()] };
  }

  /** It keeps no values, but a Registry calls this on every metric. */
  reset(): void {}
}
