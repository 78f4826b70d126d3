export type Child = Node | string | false | null | undefined | readonly Child[];
type Attributes = Record<string, string | number | boolean | undefined>;

function nodesOf(child: Child): Node[] {
  if (!child) return [];
  if (typeof child === 'string') return [document.createTextNode(child)];
  return child instanceof Node ? [child] : child.flatMap(nodesOf);
}

function build<E extends Element>(element: E, attributes: Attributes, children: Child): E {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false)
      element.setAttribute(name, value === true ? '' : String(value));
  }
  element.append(...nodesOf(children));
  return element;
}

/** An element. A string child always becomes text, never markup. */
export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return build(document.createElement(tag), attributes, children);
}

export function svg(
  tag: keyof SVGElementTagNameMap,
  attributes: Attributes,
  ...children: Child[]
): SVGElement {
  return build(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

/**
 * Gives a region new content by changing only what differs, so that focus, selection and scrolling outlive a
 * refresh. A kept element keeps its old listeners: listen on the region instead.
 */
export function fill(region: Node, ...children: Child[]): void {
  const wanted = nodesOf(children);
  const present = [...region.childNodes];
  for (const [index, node] of wanted.entries()) {
    const old = present[index];
    if (old) patch(old, node);
    else region.appendChild(node);
  }
  for (const spare of present.slice(wanted.length)) spare.remove();
}

function patch(old: ChildNode, node: Node): void {
  if (old.isEqualNode(node)) return;
  if (!(old instanceof Element && node instanceof Element && old.tagName === node.tagName)) {
    old.replaceWith(node);
    return;
  }
  if (old instanceof HTMLDetailsElement) node.toggleAttribute('open', old.open);
  for (const name of old.getAttributeNames()) if (!node.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of node.attributes) old.setAttribute(name, value);
  fill(old, [...node.childNodes]);
}
