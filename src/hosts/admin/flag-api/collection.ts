import jsonPatch from 'fast-json-patch';
import { type Flag, liveItem, type Segment } from '../../../core/rules/model.js';
import { Refusal } from '../../../http/refusal.js';
import type { Gateway } from '../../../runtime/gateway/gateway.js';
import { validate } from '../requests.js';
import { EditScope, quote, refuse } from './edit-scope.js';
import { applyInstructions } from './instructions.js';
import { applyPatch, type DocumentPatch, MAX_BYTES, type Patch } from './patches.js';
import { layerOf, type Resource } from './resources.js';

/** Reads and edits the flags, or the segments. */
export class Collection<Item extends Flag | Segment, Targeting> {
  constructor(
    private readonly gateway: Gateway,
    private readonly resource: Resource<Item, Targeting>,
  ) {}

  keys(): string[] {
    return Object.keys(this.#items).sort();
  }

  get(key: string): object {
    const { resource } = this;
    const { snapshot, steering } = this.gateway;
    const item = this.#find(key);
    const version = item.version ?? steering.overrides.versionOf(resource.kind, key);
    return resource.document({ ...item, key }, resource.toApi(item, snapshot.rules.data), version, snapshot);
  }

  async patch(key: string, patch: Patch, by: string): Promise<void> {
    const { resource, gateway } = this;
    this.#refuseReadOnly(key);
    const { environment } = gateway.snapshot.config;
    if ('instructions' in patch && (patch.environmentKey ?? environment) !== environment)
      refuse(`environmentKey must be ${quote(environment)}, the environment of this gateway.`);
    const actor = { name: by, comment: patch.comment };
    await gateway.steering.overrides.edit(resource.kind, key, actor, ({ item, version, rules }) => {
      const current = item as Item;
      const scope = new EditScope(gateway.snapshot, rules);
      let targeting = resource.toApi(current, rules);
      if ('instructions' in patch)
        applyInstructions({ key, targeting, scope }, resource.instructions, patch.instructions);
      else
        targeting = this.#patchDocument(
          resource.document(current, targeting, version, gateway.snapshot),
          patch,
        );
      const edited = resource.fromApi(targeting, current, scope);
      if (quote(edited).length > Math.max(MAX_BYTES, quote(current).length))
        refuse(`The ${resource.kind} would be larger than 1 MB.`);
      return edited;
    });
  }

  get #items(): Record<string, Item> {
    return this.gateway.snapshot.rules.data[`${this.resource.kind}s`] as Record<string, Item>;
  }

  #find(key: string): Item {
    const item = liveItem(this.#items, key);
    if (!item) throw new Refusal('no-route', `There is no ${this.resource.kind} ${quote(key)}.`);
    return item;
  }

  #refuseReadOnly(key: string): void {
    this.#find(key);
    const { snapshot } = this.gateway;
    const { kind } = this.resource;
    const layer = layerOf(snapshot, kind, key);
    if (!layer || layer === snapshot.layers[0]) return;
    const where = layer.isRemote ? 'in the service behind that source' : "in that source's file";
    throw new Refusal(
      'forbidden',
      `The ${kind} ${quote(key)} comes from the source ${quote(layer.name)}, and is read-only here. Edit it ${where}.`,
    );
  }

  /**
   * Applies a JSON Patch or merge patch, and returns the new targeting. A change to any other field is
   * refused.
   */
  #patchDocument(document: object, patch: DocumentPatch): Targeting {
    const { schema, pathIn } = this.resource;
    const path = pathIn(this.gateway.snapshot.config.environment);
    const base = path.map((part) => `/${jsonPatch.escapePathComponent(part)}`).join('');
    const editable = Object.keys(schema.shape).map((field) => `${base}/${field}/`);
    const after = applyPatch(document, patch);
    const others = jsonPatch
      .compare(JSON.parse(quote(document)), after)
      .map((difference) => difference.path)
      .filter((changed) => !editable.some((field) => `${changed}/`.startsWith(field)));
    if (others.includes('/_version') || others.includes(`${base}/version`))
      throw new Refusal('conflict', 'The version that you sent is not the current one. Read it again.');
    for (const changed of others)
      refuse(
        `${quote(changed)} cannot be patched. These can: ${editable.map((field) => field.slice(0, -1)).join(', ')}.`,
      );
    return validate(schema, jsonPatch.getValueByPointer(after, base));
  }
}
