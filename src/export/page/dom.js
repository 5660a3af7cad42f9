// Builds and updates elements. Strings only ever become text nodes, never markup.

/**
 * @typedef {Record<string, string | number | false>} Attributes `false` leaves one out
 * @typedef {Node | string | false | null} Child `false` and `null` add nothing
 */

/**
 * @param {Element} element
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false) element.setAttribute(name, String(value));
  }
  element.append(...children.filter((child) => child !== false && child !== null));
  return element;
}

/** @type {(tag: string, attributes: Attributes, ...children: Child[]) => Element} */
export const html = (tag, attributes, ...children) =>
  fill(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes: Attributes, ...children: Child[]) => Element} */
export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * Gives `parent` these children. Only what differs is touched, so that focus, scrolling and
 * selected text outlive each refresh. An element with a `data-key` stays with its key when its
 * place changes, and one with `data-held` is left as it is.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function update(parent, children) {
  adopt(parent, html("div", {}, ...children));
}

/** @param {Node | undefined} node */
const keyOf = (node) => (node instanceof Element ? node.getAttribute("data-key") : null);

/**
 * @param {Element} present
 * @param {Element} wanted
 */
function adopt(present, wanted) {
  const news = [...wanted.childNodes];
  const keys = new Set(news.map(keyOf)).add(null);
  for (const old of [...present.childNodes]) if (!keys.has(keyOf(old))) old.remove();
  const keyed = new Map([...present.children].map((old) => [keyOf(old), old]));
  news.forEach((node, index) => {
    const key = keyOf(node);
    if (key !== keyOf(present.childNodes[index])) {
      present.insertBefore((key !== null && keyed.get(key)) || node, present.childNodes[index] ?? null);
    }
    const old = present.childNodes[index];
    if (!old) present.append(node);
    else if (!old.isEqualNode(node)) change(old, node);
  });
  for (const old of [...present.childNodes].slice(news.length)) old.remove();
}

/**
 * @param {ChildNode} old
 * @param {ChildNode} node
 */
function change(old, node) {
  if (!(old instanceof Element && node instanceof Element) || old.tagName !== node.tagName) {
    old.replaceWith(node);
  } else if (!old.hasAttribute("data-held")) {
    for (const name of old.getAttributeNames()) {
      if (!node.hasAttribute(name)) old.removeAttribute(name);
    }
    for (const { name, value } of node.attributes) old.setAttribute(name, value);
    adopt(old, node);
  }
}
