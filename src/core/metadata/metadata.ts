import type { Place } from '../../config/place.js';
import type { Config } from '../../config/schema/config.js';
import type { ContextConfig } from '../../config/schema/metadata.js';
import { Refusal } from '../../http/refusal.js';
import { contextOf, type EvaluationContext } from '../rules/context.js';
import { AdditionalContexts } from './additional-contexts.js';
import { Attribute } from './attribute.js';
import {
  type MatchedRoute,
  type Origin,
  type RequestContext,
  RequestMetadata,
  type RequestView,
} from './request-metadata.js';
import type { MetadataSource } from './sources/source.js';
import { checkSources, compileSources } from './sources/table.js';
import type { Tables } from './tables.js';
import { loadTokenKeys } from './token-keys.js';
import { Tokens } from './tokens.js';
import { Trust } from './trust.js';

const RESERVED = ['kind', 'key', 'apiVersion', 'method', 'path', 'segment', '_meta', '__proto__'];

/** The compiled `metadata` and `context` sections. Turns a request into the context that rules see. */
export class Metadata {
  /** The attributes that can be the key of a context, of whichever kind. */
  readonly keyAttributes: readonly string[];
  readonly hasSecretInPath: boolean;
  readonly #secrets: ReadonlySet<string>;
  readonly #template: RequestContext;
  readonly #required: readonly Attribute[];

  /** `attributes` is in look-up order: a table's key comes before the attribute that the table supplies. */
  constructor(
    readonly attributes: readonly Attribute[],
    private readonly config: ContextConfig,
    private readonly kinds: AdditionalContexts,
    readonly trust: Trust,
    readonly tokens: Tokens | undefined,
  ) {
    this.keyAttributes = [...config.key, ...kinds.keys];
    this.hasSecretInPath = attributes.some(({ isSecretInPath }) => isSecretInPath);
    this.#secrets = new Set(attributes.filter(({ isSecret }) => isSecret).map(({ name }) => name));
    // Start every context from one template with all the keys, so that V8 gives them one hidden class.
    const blanks = Object.fromEntries(attributes.map(({ name }) => [name, undefined]));
    this.#template = { kind: config.kind, key: '', apiVersion: undefined, method: '', path: '', ...blanks };
    this.#required = attributes.filter(({ required }) => required);
  }

  read(view: RequestView, route?: MatchedRoute, origins?: Map<string, Origin>): RequestMetadata {
    const context = { ...this.#template };
    context.method = view.method;
    context.path = view.target.path;
    for (const name in view.attributes) if (this.isUndeclared(name)) context[name] = view.attributes[name];
    const requestMetadata = new RequestMetadata(view, context, this.tokens, origins);
    requestMetadata.route = route;
    this.fill(requestMetadata);
    return requestMetadata;
  }

  /**
   * Reads every attribute into the context. It runs again if the request's address turns out to have moved.
   */
  fill(requestMetadata: RequestMetadata): void {
    for (const attribute of this.attributes)
      requestMetadata.context[attribute.name] = attribute.read(requestMetadata);
    this.#setConsumerKey(requestMetadata);
  }

  /** The context that flags are evaluated for: the request's own, plus the kinds of `context.also`. */
  evaluationContext(context: RequestContext): EvaluationContext {
    return contextOf(context, this.kinds.of(context));
  }

  isSecret(name: string): boolean {
    return this.#secrets.has(name);
  }

  /** Whether the config does not declare this attribute, so that only an app's code can supply it. */
  isUndeclared(name: string): boolean {
    return !Object.hasOwn(this.#template, name) && !RESERVED.includes(name);
  }

  /** The refusal for a request that lacks a required attribute. */
  refusalFor({ context }: RequestMetadata): Refusal | undefined {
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

  /** Whether a required attribute depends on something that `Vary` cannot express. */
  requiresHiddenAttribute({ hiddenFromCaches }: RequestMetadata): boolean {
    for (const { name } of this.#required) if (hiddenFromCaches.includes(name)) return true;
    return false;
  }

  /** The request headers that an attribute's value can depend on, also through table look-ups. */
  headersBehind(name: string): string[] {
    if (name === 'key') return this.keyAttributes.flatMap((each) => this.headersBehind(each));
    return this.headersReadBy(this.attributes.find((attribute) => attribute.name === name)?.sources ?? []);
  }

  headersReadBy(sources: readonly MetadataSource[]): string[] {
    return sources.flatMap(({ header, otherHeader, needs }) =>
      needs ? this.headersBehind(needs) : [header ?? [], otherHeader ?? []].flat(),
    );
  }

  #setConsumerKey(requestMetadata: RequestMetadata): void {
    const { context, hiddenFromCaches } = requestMetadata;
    for (const name of this.kinds.keys) if (hiddenFromCaches.includes(name)) hiddenFromCaches.push('key');
    for (const name of this.config.key) {
      if (hiddenFromCaches.includes(name)) hiddenFromCaches.push('key');
      if (context[name] === undefined) continue;
      context.key = String(context[name]);
      requestMetadata.keyAttribute = name;
      requestMetadata.isKeySecret = this.#secrets.has(name);
      return;
    }
    context.key = requestMetadata.view.address;
    hiddenFromCaches.push('key');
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
  checkSources(config, root);
  const { context, jwt } = config;
  return new Metadata(
    inLookupOrder(attributes, root.at('metadata')),
    { ...context, key },
    new AdditionalContexts(context, [...attributes.keys()], root.at('context', 'also')),
    new Trust(config),
    jwt && new Tokens(jwt, await loadTokenKeys(jwt, tables.files, root.at('jwt'))),
  );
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
