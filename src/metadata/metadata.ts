import type { Place } from '../config/place.js';
import type { Config } from '../config/schema/config.js';
import type { ContextConfig } from '../config/schema/metadata.js';
import { Refusal } from '../http/refusal.js';
import { Attribute } from './attribute.js';
import { type Origin, Reading, type RequestContext, type RequestView } from './reading.js';
import { compileSources, type Source } from './sources.js';
import type { Tables } from './tables.js';

const RESERVED = ['kind', 'key', 'apiVersion', 'method', 'path', 'segment', '_meta', '__proto__'];

/** Turns a request into the context that rules see. */
export class Metadata {
  readonly #template: RequestContext;
  readonly #required: readonly Attribute[];

  /** Each of `attributes` stands after those that it is looked up by. */
  constructor(
    readonly attributes: readonly Attribute[],
    private readonly config: ContextConfig,
  ) {
    // Every context has every key, so that V8 gives them all one shape.
    const blanks = Object.fromEntries(attributes.map(({ name }) => [name, undefined]));
    this.#template = { kind: config.kind, key: '', apiVersion: undefined, method: '', path: '', ...blanks };
    this.#required = attributes.filter(({ required }) => required);
  }

  read(view: RequestView, origins?: Map<string, Origin>): Reading {
    const context = { ...this.#template };
    context.method = view.method;
    context.path = view.target.path;
    const reading = new Reading(view, context, origins);
    for (const attribute of this.attributes) context[attribute.name] = attribute.read(reading);
    this.#nameConsumer(reading);
    return reading;
  }

  /** The refusal for a request that lacks a required attribute. */
  refusalFor({ context }: Reading): Refusal | undefined {
    for (const { name, type, sources } of this.#required) {
      if (context[name] !== undefined) continue;
      const places = sources.filter(({ needs }) => !needs).map(({ label }) => label);
      const advice = places.length > 0 ? ` Send a ${type} in ${places.join(' or ')}.` : '';
      return new Refusal('missing-metadata', `The request has no valid ${name}.${advice}`, {
        attribute: name,
      });
    }
    return undefined;
  }

  /** The request headers that the value of an attribute can rest on. */
  headersBehind(name: string): string[] {
    if (name === 'key') return this.config.key.flatMap((each) => this.headersBehind(each));
    return this.headersReadBy(this.attributes.find((attribute) => attribute.name === name)?.sources ?? []);
  }

  headersReadBy(sources: readonly Source[]): string[] {
    return sources.flatMap(({ header, needs }) => (needs ? this.headersBehind(needs) : (header ?? [])));
  }

  #nameConsumer(reading: Reading): void {
    const { context, unnamed } = reading;
    for (const name of this.config.key) {
      if (unnamed.includes(name)) unnamed.push('key');
      if (context[name] === undefined) continue;
      context.key = String(context[name]);
      reading.keyAttribute = name;
      return;
    }
    context.key = reading.view.address;
    unnamed.push('key');
  }
}

export async function compileMetadata(config: Config, tables: Tables, root: Place): Promise<Metadata> {
  const attributes = new Map<string, Attribute>();
  for (const [name, attribute] of Object.entries(config.metadata)) {
    const place = root.at('metadata', name);
    if (RESERVED.includes(name)) {
      place.error(`the name ${name} is the gateway's own`, 'Choose another name.', { onKey: true });
      continue;
    }
    const sources = await compileSources(name, attribute.from, tables, place.at('from'));
    attributes.set(name, new Attribute(name, attribute, sources, place));
  }
  const key = config.context.key.filter((name, index) => {
    if (!attributes.has(name)) root.at('context', 'key', index).unknown('attribute', name, attributes.keys());
    return attributes.has(name);
  });
  return new Metadata(inLookupOrder(attributes, root.at('metadata')), { ...config.context, key });
}

function inLookupOrder(attributes: ReadonlyMap<string, Attribute>, place: Place): Attribute[] {
  const ordered = new Set<Attribute>();
  const visit = (name: string, trail: string[]): boolean => {
    const attribute = attributes.get(name);
    if (!attribute || ordered.has(attribute)) return true;
    if (trail.includes(name)) {
      const cycle = [...trail, name].join(' → ');
      if (trail[0] === name)
        place.at(name).error(`look-ups form a cycle: ${cycle}`, 'Look one of them up by another key.');
      return false;
    }
    const isAcyclic = attribute.sources.every(({ needs }) => !needs || visit(needs, [...trail, name]));
    if (isAcyclic) ordered.add(attribute);
    return isAcyclic;
  };
  for (const name of attributes.keys()) visit(name, []);
  return [...ordered];
}
