const POSITION = /^(0|[1-9]\d{0,8})$/;

/** A group with no more members than this saves memory: its array is exact, and it has no index by name. */
const SMALL_GROUP = 8;

const NO_MEMBERS: FormField[] = [];

/** How a field tells its members apart: `a[b]` or `a[0]`, `a[]`, or `a=1&a=2`. */
export type Notation = 'named' | 'appended' | 'repeated';

/** One value of a form, or a group of them. */
export class FormField {
  /** For a value, the position of its pair in the form. -1 for a group. */
  pair = -1;
  notation: Notation = 'named';
  members = NO_MEMBERS;
  #byName: Map<string, FormField> | undefined = undefined;

  constructor(
    readonly parent: FormField | undefined,
    /** Its key, or its position in a list. */
    readonly name: string,
  ) {
    if (parent) parent.#add(this);
  }

  /** Of members with the same name, the last. */
  member(name: string): FormField | undefined {
    if (this.notation !== 'named') return this.members[Number(name)];
    return this.#byName ? this.#byName.get(name) : this.members.findLast((member) => member.name === name);
  }

  /** The members in order, if they form a list. With gaps, as in `a[999999999]`, positions are only keys. */
  items(): readonly FormField[] | undefined {
    const { members } = this;
    if (this.notation !== 'named') return members;
    if (!this.parent || !members.every(({ name }) => POSITION.test(name) && Number(name) < members.length))
      return undefined;
    const items = members.map((_, at) => this.member(String(at)));
    return items.every((item) => item !== undefined) ? items : undefined;
  }

  #add(member: FormField): void {
    if (this.members.length < SMALL_GROUP) {
      this.members = this.members.concat(member);
      return;
    }
    if (this.notation === 'named') {
      this.#byName ??= new Map(this.members.map((each) => [each.name, each]));
      this.#byName.set(member.name, member);
    }
    this.members.push(member);
  }
}
