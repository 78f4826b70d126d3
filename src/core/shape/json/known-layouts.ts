import { sameBytes } from './bytes.js';
import type { JsonSource } from './source.js';
import { TAPE, type Token } from './tape.js';
import type { Template } from './template.js';

const { CONTAINER, TAG_BITS, TAG_MASK, TOKEN_SIZE } = TAPE;

/** Bounds on the layouts that are remembered for one list, and so on the memory of their templates. */
const MAX_LAYOUTS = 16;
const MAX_SLOTS = 1024;

/** What is known of the list items that have one layout: the same text, apart from their scalars. */
export class Layout {
  /** How many such items have been edited, and not written from a template. */
  count = 0;
  /** How many times a template has been learned, or found impossible. */
  attempts = 0;
  readonly templates: Template[] = [];

  constructor(
    /** The first such item. */
    readonly model: Token,
    /** The slots that each takes on the tape. */
    readonly size: number,
  ) {}
}

/** The layouts in one list. The scanner marks an item that repeats its neighbour, and this finds the others. */
export class KnownLayouts {
  readonly #known: Layout[] = [];

  constructor(private readonly source: JsonSource) {}

  /** The layout of an item, which must be an object or a list. */
  of(item: Token): Layout {
    const size = this.source.after(item) - item;
    for (const layout of this.#known)
      if (layout.size === size && this.#hasLayout(item, layout)) return layout;
    const layout = new Layout(item, size);
    if (this.#known.length < MAX_LAYOUTS && size <= MAX_SLOTS) this.#known.push(layout);
    return layout;
  }

  /** Whether the item has a scalar wherever the model has one, and the same bytes between them. */
  #hasLayout(item: Token, { model, size }: Layout): boolean {
    const { source } = this;
    const { tape, view } = source;
    const { length } = source.bytes;
    let inModel = source.start(model);
    let inItem = source.start(item);
    for (let slot = TOKEN_SIZE; slot < size; slot += TOKEN_SIZE) {
      const modelInfo = tape[model + slot + 1] as number;
      if ((modelInfo & TAG_MASK) >= CONTAINER) continue;
      const itemInfo = tape[item + slot + 1] as number;
      // A scalar's first slot has no flag, so it is its offset.
      const end = tape[model + slot] as number;
      if ((itemInfo & TAG_MASK) >= CONTAINER || (tape[item + slot] as number) - inItem !== end - inModel)
        return false;
      if (!sameBytes(view, inModel, end, inItem, length)) return false;
      inModel = modelInfo >>> TAG_BITS;
      inItem = itemInfo >>> TAG_BITS;
    }
    return sameBytes(view, inModel, source.end(model), inItem, length);
  }
}
