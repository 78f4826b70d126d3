import { type AttributeType, normalise } from '../rules/attribute-types.js';
import { SPELLINGS, type Spelling } from './table-spellings.js';

export interface CellProblem {
  readonly message: string;
  readonly fix: string;
}

interface Cell {
  readonly text: string;
  readonly where: string;
}

/** What a spreadsheet leaves of a failed formula, of a column that was too narrow, and of a long id. */
const DAMAGED = /^(#(N\/A|REF!|VALUE!|NAME\?|DIV\/0!|NUM!|#{3,})|\d[.,]\d+E\+\d\d)$/;

const PLAIN_FORM: Partial<Record<AttributeType, string>> = {
  number: 'like 1200.5, with no thousands separator and no unit',
  date: 'like 2024-03-25, or with a time and its zone, like 2024-03-25T09:00:00Z',
  boolean: 'as true or false',
  semver: 'like 2.1.0, in a column that is formatted as text',
};

/** Goes through the cells of one column, to find the spelling that fits them all. */
export class ColumnSurvey {
  readonly #spellings: readonly Spelling[];
  /** For each spelling, the first cell that only another fits. */
  readonly #misfits = new Map<Spelling, Cell>();
  /** The first cell that two spellings read as different values. */
  #ambiguous: Cell | undefined;
  /** The first cell that no spelling fits, and how many there are. */
  #unreadable: Cell | undefined;
  #unreadableCount = 0;
  /** Whether every readable cell is also in the gateway's own spelling. */
  #isPlain = true;

  constructor(
    private readonly column: string,
    private readonly type: AttributeType,
    private readonly isSecret: boolean,
  ) {
    this.#spellings = SPELLINGS[type] ?? [];
  }

  add(text: string, where: () => string): void {
    if (text === '') return;
    if (this.#spellings.length === 0) {
      if (DAMAGED.test(text)) this.#addUnreadable(text, where);
      return;
    }
    const values = this.#spellings.map((spelling) => spelling.read(text));
    const value = values.find((each) => each !== undefined);
    if (value === undefined) {
      this.#addUnreadable(text, where);
      return;
    }
    this.#isPlain &&= normalise(this.type, text) !== undefined;
    for (const [index, spelling] of this.#spellings.entries()) {
      if (values[index] === value) continue;
      if (values[index] !== undefined) this.#ambiguous ??= { text, where: where() };
      else if (!this.#misfits.has(spelling)) this.#misfits.set(spelling, { text, where: where() });
    }
  }

  /**
   * The spelling to convert the cells from, if they need it and there is only one. `mayHaveDecimalComma` is false
   * for a file in which `1.200` needs no second thought, such as JSON.
   */
  conclude(mayHaveDecimalComma: boolean): { spelling: Spelling | undefined; problems: CellProblem[] } {
    const problems = this.#unreadable ? [this.#unreadableProblem(this.#unreadable)] : [];
    const fitting = this.#spellings.filter((spelling) => !this.#misfits.has(spelling));
    if (this.#isPlain && !(mayHaveDecimalComma && this.#ambiguous && fitting.length > 1))
      return { spelling: undefined, problems };
    if (fitting.length === 1 || (fitting.length > 1 && !this.#ambiguous))
      return { spelling: fitting[0], problems };
    const cause = fitting.length === 0 ? this.#mixture() : this.#ambiguity(this.#ambiguous as Cell);
    return { spelling: undefined, problems: [{ message: cause, fix: this.#fix() }, ...problems] };
  }

  #addUnreadable(text: string, where: () => string): void {
    this.#unreadable ??= { text, where: where() };
    this.#unreadableCount++;
  }

  #unreadableProblem({ text, where }: Cell): CellProblem {
    const others = this.#unreadableCount > 1 ? ` (and so for ${this.#unreadableCount - 1} more)` : '';
    const cell = `${where}: ${this.#show(text)}`;
    if (this.#spellings.length > 0)
      return { message: `${cell} is not a ${this.type}, so it counts as missing${others}`, fix: this.#fix() };
    return text.startsWith('#')
      ? {
          message: `${cell} is a spreadsheet's error, not a value${others}`,
          fix: 'Correct the cell, or empty it.',
        }
      : {
          message: `${cell} looks like a long id that a spreadsheet has rounded${others}`,
          fix: 'Format the column as text, and enter its values again.',
        };
  }

  #ambiguity({ text, where }: Cell): string {
    const readings = this.#spellings.map(({ name, read }) =>
      this.isSecret ? name : `${name} (${read(text)})`,
    );
    const plain = normalise(this.type, text);
    const outcome = plain === undefined ? 'It counts as missing' : `It is read ${this.#spellings[0]?.name}`;
    return `${where}: ${this.#show(text)} may be written ${readings.join(' or ')}, and no other cell tells which. ${outcome}`;
  }

  #mixture(): string {
    // There are two spellings, so the cell that misfits one is written in the other.
    const [first, second] = this.#spellings.map((spelling, index) => ({
      ...(this.#misfits.get(spelling) as Cell),
      name: this.#spellings[1 - index]?.name,
    }));
    return `${first?.where}: ${this.#show(first?.text ?? '')} is written ${first?.name}, but ${second?.where} is written ${second?.name}, so no spelling fits the column`;
  }

  #show(text: string): string {
    return this.isSecret
      ? `the value of ${this.column}`
      : `${JSON.stringify(text.slice(0, 50))} in ${this.column}`;
  }

  #fix(): string {
    return `Write the column's values ${PLAIN_FORM[this.type]}.`;
  }
}
