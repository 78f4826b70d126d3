import type { Snapshot } from '../../../core/decision/snapshot.js';
import { cached } from '../../../core/openapi/cached.js';
import type { DocumentedEndpoint } from '../../../core/openapi/endpoints.js';
import type { NewestDocument } from '../../../core/openapi/newest-document.js';
import { fullPath, shapeOf } from '../../../core/openapi/paths.js';
import type { HookCall } from '../../../core/shape/hooks/hook.js';
import type { Version } from '../../../core/versions/version.js';
import type { Versions } from '../../../core/versions/versions.js';
import { counted } from '../comparison/words.js';
import type { Translation, Translator } from '../verify/translation.js';
import type { Progress } from '../verify/verify.js';
import { Addresses, type OldAddress } from './addresses.js';
import { Cases } from './cases.js';
import { Components, type Use } from './components.js';
import { listOf, type Mapping, mappingOf, mapValues, withKeys, without } from './exact.js';
import { settleExamples } from './examples.js';
import { pointerTo, withOldLinks, withOldTags } from './links.js';
import type { MessageSetup } from './messages.js';
import { deriveOperation, usesOf, type WrittenOperation } from './operations.js';
import type { Originals } from './originals.js';
import { oldSlots } from './parameters.js';
import { type Placed, removedOperation, templateOf, writePaths } from './paths.js';
import { Rewinding } from './rewinding.js';
import { SchemaWriter } from './schema-writer.js';
import { VersionSpelling } from './spelling.js';
import { SECTIONS } from './structure.js';
import { andMore, unknownsIn } from './unknowns.js';

export interface DerivationSetup {
  readonly snapshot: Snapshot;
  readonly versions: Versions;
  readonly api: NewestDocument;
  readonly version: Version;
  readonly translator: Translator;
  readonly bundled: Mapping;
  readonly originals: Originals;
  /** The endpoints, like `POST /orders`, whose requests spell out which fields go together. */
  readonly strict: ReadonlySet<string>;
}

/** Derives one document. */
export class Derivation {
  readonly notes: string[] = [];
  readonly #components: Components;
  readonly #addresses: Addresses;
  readonly #spelling: VersionSpelling;
  readonly #writers: Record<'plain' | 'strict', MessageSetup['writers']>;
  readonly #slots: MessageSetup['slots'];
  /** What happens to the endpoints that take each security scheme. */
  readonly #secured = new Map<string, Translation[]>();
  readonly #pointers = new Map<string, string>();
  #lostExamples = 0;

  constructor(private readonly setup: DerivationSetup) {
    const { snapshot, versions, version, translator, originals, bundled } = setup;
    const components = new Components(originals);
    const shared = {
      originals,
      components,
      rewinding: new Rewinding(originals),
      dialect: `${bundled.openapi}`.startsWith('3.0') ? '3.0' : '3.1',
    } as const;
    const writers = (cases: Cases): MessageSetup['writers'] => ({
      json: new SchemaWriter({ ...shared, cases, isInText: false }),
      text: new SchemaWriter({ ...shared, cases, isInText: true }),
    });
    this.#components = components;
    this.#writers = {
      plain: writers(new Cases(originals, false)),
      strict: writers(new Cases(originals, true)),
    };
    this.#addresses = new Addresses(snapshot, translator, version);
    this.#spelling = new VersionSpelling(versions, snapshot.config.versions, version);
    const isLater = (since: string | undefined): boolean =>
      since === undefined || (versions.catalogue.find(since)?.index ?? 0) > version.index;
    this.#slots = oldSlots(snapshot.config.changes.filter(({ since }) => isLater(since)));
  }

  async run(progress: Progress): Promise<Mapping> {
    const { api, bundled, version, versions, snapshot } = this.setup;
    const { endpoints } = api.document;
    const components = this.#components;
    const placed: Placed[] = [];
    for (const [done, endpoint] of endpoints.entries()) {
      progress(`${version.label}: deriving endpoints`, done, endpoints.length);
      const addresses = this.#addresses.of(endpoint);
      if (typeof addresses === 'string')
        this.notes.push(`${endpoint.method} ${endpoint.path} is left out, as ${addresses}`);
      else for (const address of addresses) placed.push(await this.#derive(endpoint, address));
    }
    placed.push(...this.#removed(placed));

    const rest: Use = {
      role: 'Other',
      kind: 'document',
      content: { webhooks: bundled.webhooks, components: without(mappingOf(bundled.components), SECTIONS) },
    };
    components.settle(
      [...placed.flatMap(usesOf), rest],
      endpoints.flatMap((each) => usesOf(this.#written(each))),
    );
    const extensions = mapValues(bundled.paths, (value, key) => (key.startsWith('x-') ? value : undefined));
    const paths = withKeys(writePaths(placed, components), withKeys({}, extensions));
    const linked = components.link(
      withKeys(bundled, { paths, components: undefined }),
      'document',
    ) as Mapping;
    const sections = mapValues(bundled.components, (value, key) => {
      const section = SECTIONS.find((each) => each === key);
      if (section === 'securitySchemes')
        return mapValues(value, (scheme, name) => this.#scheme(mappingOf(scheme), name));
      return section
        ? components.section(section)
        : components.link(value, key === 'pathItems' ? 'pathItem*' : 'other');
    });
    const whole = withKeys(bundled, { ...linked, components: bundled.components && sections });
    const call = this.#call('GET', '/');
    const settled = await settleExamples(whole, call, snapshot.config.limits, () => this.#lostExamples++);
    const hasPrefix = endpoints.some((each) => versions.prefixes.below(fullPath(each)) !== undefined);
    const respelled = this.#spelling.document(settled, hasPrefix);
    const document = withOldTags(withOldLinks(respelled, bundled, this.#pointers), bundled);
    this.notes.push(...unknownsIn(document), ...this.#remarks(placed));
    return document;
  }

  #remarks(placed: readonly Placed[]): string[] {
    const { bundled, version, versions } = this.setup;
    const [errorForm, ...others] = this.#components.errorForms;
    const callsBack = bundled.webhooks !== undefined || placed.some(({ operation }) => operation.callbacks);
    return [
      errorForm !== undefined &&
        `Error responses have schemas of their own (${andMore(errorForm, others.length)}), as a change applies only to its statuses.`,
      this.#lostExamples > 0 &&
        `Left out ${counted(this.#lostExamples, 'example')} that the changes cannot take back to this version.`,
      callsBack &&
        version !== versions.catalogue.newest &&
        'Webhooks and callbacks do not pass through the gateway. They are copied, and may refer to schemas of this version.',
    ].filter((each) => each !== false);
  }

  #written({ path, method }: DocumentedEndpoint): WrittenOperation & { item: Mapping } {
    const paths = mappingOf(this.setup.bundled.paths);
    const item = mappingOf(paths[path] ?? paths[path.slice(1)]);
    return { item, operation: mappingOf(item[method.toLowerCase()]), shared: listOf(item.parameters) };
  }

  async #derive(
    endpoint: DocumentedEndpoint,
    { method, path: moved, leavesBase, translation }: OldAddress,
  ): Promise<Placed> {
    const { snapshot, strict, bundled } = this.setup;
    const { item, ...written } = this.#written(endpoint);
    const path = this.#spelling.path(leavesBase ? '' : endpoint.base, moved);
    cached(this.#pointers, pointerTo(endpoint.path, endpoint.method), () => pointerTo(path, method));
    for (const name of listOf(written.operation.security ?? bundled.security).flatMap((way) =>
      Object.keys(mappingOf(way)),
    ))
      this.#secured.set(name, [...(this.#secured.get(name) ?? []), translation]);
    const { plan } = translation;
    const common = plan && {
      plan,
      translation,
      call: this.#call(method, path),
      limits: snapshot.config.limits,
      slots: this.#slots,
      onLostExample: () => this.#lostExamples++,
    };
    const { operation, shared } = common
      ? await deriveOperation(written, {
          request: {
            ...common,
            writers: this.#writers[strict.has(`${method} ${path}`) ? 'strict' : 'plain'],
          },
          response: { ...common, writers: this.#writers.plain },
          methods: [method, endpoint.method],
        })
      : written;
    const atHost = (server: unknown): Mapping => ({
      ...mappingOf(server),
      url: /^([^/]*\/\/)?[^/]*/.exec(`${mappingOf(server).url}`)?.[0] || '/',
    });
    const servers = leavesBase
      ? listOf(operation.servers ?? item.servers ?? bundled.servers).map(atHost)
      : operation.servers;
    return { method, path, item, shared, operation: withKeys(operation, { servers }) };
  }

  #removed(placed: readonly Placed[]): Placed[] {
    const [like] = this.setup.api.document.endpoints;
    return this.#addresses.removed.flatMap(({ route, since }) => {
      const path = this.#spelling.path(
        like?.base ?? '',
        this.#addresses.documented(templateOf(route), like).path,
      );
      const { method } = route;
      if (this.setup.api.document.endpoints.some((each) => this.#addresses.isOn(route, each))) return [];
      if (method === undefined || route.open) {
        this.notes.push(
          `The endpoints of ${route.text}, removed in ${since}, are left out. Name each with its method in a change, or keep them in the newest document.`,
        );
        return [];
      }
      const isPlaced = placed.some((each) => each.method === method && shapeOf(each.path) === shapeOf(path));
      return isPlaced ? [] : { method, path, item: {}, shared: [], operation: removedOperation(since) };
    });
  }

  /** An API key under the name that all its endpoints take it by. */
  #scheme(scheme: Mapping, key: string): unknown {
    const translations = this.#secured.get(key) ?? [];
    const credential = (part: unknown, name: unknown): string =>
      `apikey ${part} ${part === 'header' ? `${name}`.toLowerCase() : name}`;
    const newest = credential(scheme.in, scheme.name);
    const old = this.#slots.find(({ part, name }) =>
      translations.every((each) => each.credentialFor(credential(part, name)) === newest),
    );
    return scheme.type === 'apiKey' && old && translations.length > 0
      ? { ...scheme, in: old.part, name: old.name }
      : this.#components.link(scheme, 'securitySchemes');
  }

  #call(method: string, path: string): HookCall {
    return { version: this.setup.version.label, method, path, status: undefined, context: {} };
  }
}
