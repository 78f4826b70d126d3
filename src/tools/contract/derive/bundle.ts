import { parse } from 'node:path';
import { ConfigError } from '../../../config/config-error.js';
import { cached } from '../../../core/openapi/cached.js';
import type { DocumentFile } from '../../../core/openapi/document-file.js';
import type { Node, Source } from '../../../core/openapi/source.js';
import { isMapping, type Mapping, mappingOf, mapValues, readExactly, without } from './exact.js';
import { freeName, isSection, type Kind, kindAt, referenceTo, SECTIONS, type Section } from './structure.js';

/** A document as one tree, in which each reference leads to an entry of `components`. */
export function bundle(source: Source): Mapping {
  return new Bundler(source).bundle();
}

class Bundler {
  readonly #contents = new Map<DocumentFile, unknown>();
  /** By section: the name of each component, by its address. */
  readonly #names = new Map<Section, Map<string, string>>();
  /** The components that only point to a file, by their address, and what they point to. */
  readonly #aliases = new Map<string, Node>();
  readonly #added: { section: Section; name: string; node: Node }[] = [];
  readonly #inlining = new Set<string>();

  constructor(private readonly source: Source) {
    const components = source.follow(source.root.at('components'));
    for (const section of SECTIONS) {
      const names = cached(this.#names, section, () => new Map());
      for (const [name, node] of source.follow(components.at(section)).entries()) {
        names.set(node.address, name);
        const target = Object.keys(node.value ?? {}).join() === '$ref' ? source.follow(node) : node;
        if (target.file === node.file || target.file === source.root.file || names.has(target.address))
          continue;
        names.set(target.address, name);
        this.#aliases.set(node.address, target);
      }
    }
  }

  bundle(): Mapping {
    const document = this.#copy(this.source.root, 'document') as Mapping;
    for (const { section, name, node } of this.#added) {
      const components = mappingOf(document.components);
      components[section] = Object.assign(mappingOf(components[section]), {
        [name]: this.#copy(node, section),
      });
      document.components = components;
    }
    // `openapi: 3.0` is a number to YAML, and names no release.
    const [major, minor = '0', patch = '0'] = String(this.source.root.at('openapi').value).split('.');
    return { ...document, openapi: `${major}.${minor}.${patch}` };
  }

  #copy(node: Node, kind: Kind, value = this.#exactValue(node)): unknown {
    if (kind === 'data') return value;
    if (Array.isArray(value))
      return value.map((item, at) => this.#copy(node.at(at), kind.replace('*', '') as Kind, item));
    if (!isMapping(value)) return value;
    const copy = mapValues(value, (member, key) => this.#copy(node.at(key), kindAt(kind, key), member));
    const { mapping } = mappingOf(copy.discriminator);
    if (kind === 'schemas' && mapping) {
      const targets = node.at('discriminator').at('mapping');
      (copy.discriminator as Mapping).mapping = mapValues(mapping, (text, tag) =>
        /[#/]|\.(json|ya?ml)$/.test(`${text}`)
          ? this.#reference(this.source.resolve(targets.at(tag)), kind)
          : text,
      );
    }
    return typeof value.$ref === 'string' ? this.#resolved(node, kind, copy) : copy;
  }

  #resolved(node: Node, kind: Kind, copy: Mapping): unknown {
    const aliased = this.#aliases.get(node.address);
    if (aliased) return this.#copy(aliased, kind);
    if (isSection(kind))
      return { ...copy, $ref: this.#reference(this.source.resolve(node.at('$ref')), kind) };
    const target = kind === 'other' ? this.#fileInExtension(node) : this.source.follow(node);
    if (!target || this.#inlining.has(target.address)) return copy;
    this.#inlining.add(target.address);
    const inlined = this.#copy(target, kind);
    this.#inlining.delete(target.address);
    return isMapping(inlined) ? { ...inlined, ...without(copy, ['$ref']) } : inlined;
  }

  /** What `$ref` means in an extension is up to its owner, so one that leads to no other file stays as it is. */
  #fileInExtension(node: Node): Node | undefined {
    try {
      const target = this.source.follow(node);
      return target.file === this.source.root.file && node.file === target.file ? undefined : target;
    } catch (error) {
      if (error instanceof ConfigError) return undefined;
      throw error;
    }
  }

  #reference(node: Node, section: Section): string {
    const names = this.#names.get(section) as Map<string, string>;
    const name = cached(names, node.address, () => {
      const wanted = `${node.path.at(-1) ?? parse(node.file.name).name}`.replace(/[^\w.-]+/g, '_');
      const free = freeName(wanted, new Set(names.values()));
      this.#added.push({ section, name: free, node });
      return free;
    });
    return referenceTo(section, name);
  }

  #exactValue({ file, path }: Node): unknown {
    const content = cached(this.#contents, file, () => readExactly(file));
    return path.reduce((value, key) => (value as Mapping)[key], content);
  }
}
