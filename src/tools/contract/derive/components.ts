import { cached } from '../../../core/openapi/cached.js';
import { isMapping, type Mapping, mappingOf, mapValues, without } from './exact.js';
import type { Component, Originals } from './originals.js';
import { freeName, type Kind, referenceTo, type Section, transform } from './structure.js';

/** Where a component is used. If its uses differ, the first of these keeps the name, and the others add theirs. */
export const ROLES = ['Response', 'Request', 'Error', 'Other'] as const;

export type Role = (typeof ROLES)[number];

/** A part of the derived document that can refer to components. */
export interface Use {
  readonly role: Role;
  readonly kind: Kind;
  readonly content: unknown;
}

/** A component as one use has it. */
interface Form extends Component {
  content: unknown;
  /** The reference to the component of the newest document. */
  readonly original: string;
  /** It stands for any of the subtypes in its mapping, and is not only extended by one. */
  readonly isFamily?: boolean;
}

/** Collects the form that each use gives a component, and keeps one for each set of forms that say the same. */
export class Components {
  /** The names of the schemas that error responses have in a form of their own. */
  readonly errorForms: string[] = [];
  /** By reference. The newest document's own forms are among them. */
  readonly #forms = new Map<string, Form>();
  readonly #byKey = new Map<string, string>();
  readonly #pending: (() => void)[] = [];
  /** The final reference for that of each form. */
  readonly #links = new Map<string, string>();
  /** The references in extensions. */
  readonly #mentioned = new Set<string>();
  readonly #useCounts = new Map<string, number>();
  readonly #named = new Map<Section, Map<string, Form>>();

  constructor(private readonly originals: Originals) {
    for (const [original, component] of originals.components)
      this.#forms.set(original, { ...component, original });
  }

  /** A provisional reference to a form of the component. `write` runs later, so forms can refer to each other. */
  add(
    original: string,
    key: string | undefined,
    write: (content: unknown, reference: string) => unknown,
    isFamily = false,
  ): string {
    const component = this.#forms.get(original) as Form;
    return cached(this.#byKey, `${original} ${key ?? this.#forms.size}`, () => {
      const reference = `${original} form ${this.#forms.size}`;
      const form = { ...component, isFamily };
      this.#forms.set(reference, form);
      this.#pending.push(() => {
        form.content = write(component.content, reference);
      });
      return reference;
    });
  }

  /** `content` in place of `entry`. If that is a reference, so is the result. */
  edited(entry: unknown, content: Mapping): Mapping {
    if (!isMapping(entry) || typeof entry.$ref !== 'string') return content;
    const $ref = this.add(entry.$ref, undefined, () => content);
    (this.#forms.get($ref) as Form).content = content;
    return { ...entry, $ref };
  }

  /** What an entry that `edited` gave, or one of the newest document, stands for. */
  contentOf(entry: unknown): Mapping {
    const { $ref } = mappingOf(entry);
    return this.originals.follow(typeof $ref === 'string' ? this.#forms.get($ref)?.content : entry);
  }

  /** Names the forms that `uses` lead to. Components that `newestUses` did not lead to are kept as well. */
  settle(uses: readonly Use[], newestUses: readonly Use[]): void {
    for (const write of this.#pending) write();
    const wasUsed = this.#reachedFrom(newestUses);
    this.#mentioned.clear();
    const roles = new Map<string, Role>();
    for (const role of ROLES.slice(0, -1)) {
      for (const [reference, count] of this.#reachedFrom(uses.filter((use) => use.role === role))) {
        cached(roles, reference, () => role);
        cached(this.#useCounts, reference, () => count);
      }
    }
    const derived = new Set([...roles.keys()].map((reference) => this.#forms.get(reference)?.original));
    const unused = [...this.originals.components.keys()].filter(
      (each) => !wasUsed.has(each) && !derived.has(each),
    );
    const others = [
      ...uses.filter(({ role }) => role === 'Other'),
      ...[...unused, ...this.#mentioned].map(
        ($ref): Use => ({ role: 'Other', kind: 'schemas', content: { $ref } }),
      ),
    ];
    for (const reference of this.#reachedFrom(others, derived).keys())
      cached(roles, reference, () => 'Other');
    this.#name(roles);
  }

  /** `content` with the final references. */
  link(content: unknown, kind: Kind): unknown {
    return withReferences(content, kind, (reference) => this.#links.get(reference) ?? reference);
  }

  /** A section of `components`, in the newest document's order. */
  section(section: Section): Mapping {
    const forms = [...(this.#named.get(section) ?? [])];
    const order = new Map([...this.originals.components.keys()].map((reference, at) => [reference, at]));
    const place = ([, { original }]: [string, Form]): number => order.get(original) ?? 0;
    return Object.fromEntries(
      forms
        .sort((a, b) => place(a) - place(b))
        .map(([name, { content }]) => [name, this.link(content, section)]),
    );
  }

  #name(roles: ReadonlyMap<string, Role>): void {
    const classes = this.#classes([...roles.keys()]);
    const chosen = new Map<number, string>();
    const primary = new Map<string, string>();
    const counts = new Map<number | undefined, number>();
    for (const [reference, count] of this.#useCounts)
      counts.set(classes.get(reference), (counts.get(classes.get(reference)) ?? 0) + count);
    const order = ([reference, role]: [string, Role]): number =>
      ROLES.indexOf(role) + 1 / (1 + (counts.get(classes.get(reference)) ?? 0));
    const families = new Map(
      [...roles.keys()]
        .filter((each) => this.#forms.get(each)?.isFamily)
        .map((each) => [classes.get(each), each]),
    );
    for (const [reference, role] of [...roles].sort((a, b) => order(a) - order(b))) {
      const form = this.#forms.get(families.get(classes.get(reference)) ?? reference) as Form;
      const { section, name, original } = form;
      const final = cached(chosen, classes.get(reference) as number, () => {
        const named = cached(this.#named, section, () => new Map());
        const isTaken = (each: string): boolean =>
          named.has(each) || this.originals.components.has(referenceTo(section, each));
        const own = primary.has(original)
          ? freeName(name.endsWith(role) ? name : name + role, { has: isTaken })
          : name;
        named.set(own, form);
        if (own !== name && role === 'Error' && section === 'schemas') this.errorForms.push(own);
        return referenceTo(section, own);
      });
      cached(primary, original, () => final);
      this.#links.set(reference, final);
    }
  }

  /** Numbers forms so that equal ones share a number. Splitting until nothing changes also settles recursive ones. */
  #classes(references: readonly string[]): Map<string, number> {
    const targets = new Map<string, string[]>();
    let classes = numbered(references, (reference) => {
      const { content, section, original } = this.#forms.get(reference) as Form;
      const found: string[] = [];
      targets.set(reference, found);
      const blanked = withReferences(withoutSubtypes(content), section, (target) => {
        found.push(target);
        return this.#forms.get(target)?.original ?? target;
      });
      return `${original} ${JSON.stringify(blanked)}`;
    });
    for (;;) {
      const known = classes;
      classes = numbered(references, (each) =>
        [each, ...(targets.get(each) ?? [])].map((one) => known.get(one)).join(),
      );
      if (new Set(classes.values()).size === new Set(known.values()).size) return classes;
    }
  }

  /** The forms that `uses` lead to, short of `stops`, and how many references each has. */
  #reachedFrom(uses: readonly Use[], stops?: ReadonlySet<unknown>): Map<string, number> {
    const reached = new Map<string, number>();
    const count = (reference: string): string => {
      if (this.#forms.has(reference) && !stops?.has(reference))
        reached.set(reference, (reached.get(reference) ?? 0) + 1);
      return reference;
    };
    // With `stops`, the forms that keep the names are known, so a mention counts as a use.
    const mention = (reference: string): unknown =>
      stops ? count(reference) : this.#mentioned.add(reference);
    for (const { content, kind } of uses) withReferences(content, kind, count, mention);
    for (const reference of reached.keys()) {
      const { content, section, isFamily } = this.#forms.get(reference) as Form;
      withReferences(isFamily ? content : withoutSubtypes(content), section, count, mention);
    }
    return reached;
  }
}

/** A base schema's mapping lists the schemas that extend it. Those are no part of what it says to one of them. */
function withoutSubtypes(content: unknown): unknown {
  if (!isMapping(content) || !isMapping(content.discriminator) || content.oneOf || content.anyOf)
    return content;
  return { ...content, discriminator: without(content.discriminator, ['mapping']) };
}

function numbered(keys: readonly string[], describe: (key: string) => string): Map<string, number> {
  const numbers = new Map<string, number>();
  return new Map(keys.map((key) => [key, cached(numbers, describe(key), () => numbers.size)]));
}

/** The reference that an entry of a discriminator's mapping stands for, which may be a bare name. */
function mappedReference(target: unknown): string {
  return `${target}`.startsWith('#') ? `${target}` : referenceTo('schemas', `${target}`);
}

function withReferences(
  content: unknown,
  kind: Kind,
  change: (reference: string) => string,
  onMention?: (reference: string) => void,
): unknown {
  return transform(content, kind, (copy, own) => {
    const { $ref } = copy;
    // No change edits what an extension says, so its references stay with whichever form keeps the name.
    if (typeof $ref === 'string' && own === 'other') onMention?.($ref);
    else if (typeof $ref === 'string') copy.$ref = change($ref);
    return withMapping(copy, own, change);
  });
}

function withMapping(copy: Mapping, kind: Kind, change: (reference: string) => string): Mapping {
  const { discriminator } = copy;
  if (kind !== 'schemas' || !isMapping(discriminator) || !discriminator.mapping) return copy;
  const mapping = mapValues(discriminator.mapping, (target) => {
    const reference = change(mappedReference(target));
    return reference === mappedReference(target) ? target : reference;
  });
  return { ...copy, discriminator: { ...discriminator, mapping } };
}
