import { unescape as percentDecode } from 'node:querystring';
import type { Snapshot } from '../../core/decision/snapshot.js';
import type { RequestMetadata } from '../../core/metadata/request-metadata.js';
import { hashSecret } from '../../core/metadata/secret.js';
import { describeValue } from '../../core/rules/describe.js';
import type { Flag } from '../../core/rules/model.js';
import { parseReference } from '../../core/rules/reference.js';
import type { FlagTrace } from '../../core/rules/trace.js';
import type { JsonDocument } from '../../core/shape/json/document.js';
import type { Explanation } from './explanation.js';

const JSON_SCALAR = /"(?:[^"\\]|\\.)*"|-?\d[\d.e+-]*/gi;
const FORM_START = /^[^\s={"]+=/;

/** Replaces a request's secrets with their hashes, wherever an explanation would show them. */
export class Redaction {
  /** The secret attributes, and `key` if it may be one of them. */
  readonly #names: ReadonlySet<string>;
  /** Every text found in a secret attribute's sources, whether or not it became the attribute's value. */
  readonly #texts = new Set<string>();
  /** A secret may be in the request's body, which cannot be read to find it. */
  readonly #hidesBody: boolean;

  /** `documents` are those of the request's body, or undefined if it is unreadable. */
  constructor(
    private readonly snapshot: Snapshot,
    private readonly requestMetadata: RequestMetadata,
    documents: readonly JsonDocument[] | undefined,
  ) {
    const secrets = snapshot.metadata.attributes.filter(({ isSecret }) => isSecret);
    const names = secrets.map(({ name }) => name);
    this.#names = new Set(
      snapshot.metadata.keyAttributes.some((name) => names.includes(name)) ? [...names, 'key'] : names,
    );
    // A source that is given an unread body says that it needs one.
    const bodies = ['unread', ...(documents ?? [])] as const;
    const { view } = requestMetadata;
    const original = view.body;
    for (const { name, sources } of secrets) {
      const sent = bodies.flatMap((body) => {
        view.body = body;
        return sources.map((source) => (source.whole ?? source).read(requestMetadata));
      });
      for (const value of [requestMetadata.context[name], ...sent].flat())
        if (value) this.#texts.add(String(value));
      // Repeated values are joined by commas, so hide each part too.
      for (const part of sent.flatMap((text) => text?.split(',') ?? [])) if (part) this.#texts.add(part);
    }
    view.body = original;
    this.#hidesBody = documents === undefined && requestMetadata.needsBody;
  }

  apply(explanation: Explanation): void {
    if (this.#names.size === 0) return;
    const { request, upgraded, forwarded, attributes, flags, requestBody, responseBody } = explanation;
    for (const address of [request, upgraded, forwarded]) if (address) address.url = this.#url(address.url);
    if (forwarded?.prefix) forwarded.prefix = this.#path(forwarded.prefix);
    for (const attribute of attributes.filter(({ name }) => this.#names.has(name))) {
      if (attribute.value !== undefined) attribute.value = hashSecret(attribute.value);
      for (const invalid of attribute.invalid) invalid.text = hashSecret(invalid.text);
    }
    for (const trace of flags) this.#trace(trace);
    for (const header of [explanation.requestHeaders ?? [], explanation.responseHeaders ?? []].flat()) {
      if (header.before) header.before = this.#header(header.before);
      if (header.after) header.after = this.#header(header.after);
    }
    for (const body of [requestBody, responseBody]) {
      const isHidden = body === requestBody && this.#hidesBody;
      const hide = (text: string): string => (isHidden ? hashSecret(text) : this.#body(text));
      if (body) body.before = hide(body.before);
      if (body?.after) body.after = hide(body.after);
    }
  }

  /** A header can hold a secret anywhere, also in a URL. */
  #header(value: string): string {
    const readings = [value, percentDecode(value), percentDecode(value.replaceAll('+', ' '))];
    const isSecret = [...this.#texts].some((text) => readings.some((reading) => reading.includes(text)));
    return isSecret ? hashSecret(value) : value;
  }

  #url(url: string): string {
    return url
      .replace(/^[^?]*/, (path) => this.#path(path))
      .replace(/(?<=[?&][^=&]*=)[^&]+/g, (value) => {
        const decoded = percentDecode(value.replaceAll('+', ' '));
        return this.#holdsSecret(decoded) ? hashSecret(decoded) : value;
      });
  }

  #path(path: string): string {
    return path.replace(/[^/]+/g, (segment) => {
      const decoded = percentDecode(segment);
      // A parameter may be followed by a suffix, as in `:key.json`.
      const startsWithSecret = [...this.#texts].some(
        (text) => decoded.startsWith(text) && /^\W/.test(decoded.slice(text.length)),
      );
      return startsWithSecret || this.#holdsSecret(decoded) ? hashSecret(decoded) : segment;
    });
  }

  #holdsSecret(text: string): boolean {
    return this.#texts.has(text) || text.split(/[,;/\\]/).some((part) => this.#texts.has(part));
  }

  #body(text: string): string {
    const isForm = FORM_START.test(text);
    if (!isForm && /^\s*[[{]/.test(text)) return this.#json(text);
    // Any other text, such as events or parts, may hold JSON on its lines, or a secret as it is.
    const hidden = isForm
      ? this.#url(`?${text}`).slice(1)
      : text.replace(/.+/g, (line) => (/[[{]/.test(line) ? this.#json(line) : line));
    return this.#texts.size === 0 ? hidden : hidden.replace(anyOf(this.#texts), hashSecret);
  }

  #json(text: string): string {
    return text.replace(JSON_SCALAR, (token) => {
      const value = unquote(token);
      if (this.#texts.has(value)) return `"${hashSecret(value)}"`;
      // A mapped link may have gained a part of the request's address.
      const url = value.includes('/') ? this.#url(value) : value;
      return url === value ? token : JSON.stringify(url);
    });
  }

  #trace({ flag, steps }: FlagTrace): void {
    const { context } = this.requestMetadata;
    const own = [...this.#names].map((name) => (name === 'key' ? undefined : context[name]));
    const values = [...own, ...this.#texts, ...this.#listedIn(this.snapshot.rules.inspect(flag)?.flag.model)];
    const shown = new Map(
      values
        .filter((value) => value !== undefined)
        .map((value) => [describeValue(value), `"${hashSecret(value)}"`]),
    );
    shown.set(describeValue(context.path), describeValue(this.#path(context.path)));
    const hide = (text: string): string => {
      const present = [...shown.keys()].filter((each) => text.includes(each));
      return present.length > 0 ? text.replace(anyOf(present), (found) => shown.get(found) as string) : text;
    };
    for (const step of steps) {
      step.conditions = step.conditions.map(hide);
      if (step.why) step.why = hide(step.why);
    }
  }

  /**
   * The values that a flag compares a secret with. They are other callers' secrets, so they are hidden too.
   */
  #listedIn(flag: Flag | undefined): unknown[] {
    const targets = this.#names.has('key') ? [...(flag?.targets ?? []), ...(flag?.contextTargets ?? [])] : [];
    const clauses = (flag?.rules ?? [])
      .flatMap((rule) => rule.clauses ?? [])
      .filter(
        ({ op, attribute, contextKind }) =>
          op !== 'segmentMatch' && this.#names.has(parseReference(attribute, contextKind)?.[0] ?? ''),
      );
    return [...targets, ...clauses].flatMap(({ values }): readonly unknown[] => values ?? []);
  }
}

/** Matches each of `texts` where it is not a part of a longer word. The longest wins. */
function anyOf(texts: Iterable<string>): RegExp {
  const patterns = [...texts]
    .sort((a, b) => b.length - a.length)
    .map((each) => each.replace(/[^\w\s]/g, '\\$&'));
  return new RegExp(`(?<!\\w)(?:${patterns.join('|')})(?!\\w)`, 'g');
}

function unquote(token: string): string {
  try {
    return token.startsWith('"') ? JSON.parse(token) : token;
  } catch {
    return token;
  }
}
