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
 * selected text outlive each refresh.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function update(parent, children) {
  adopt(parent, html("div", {}, ...children));
}

/**
 * @param {Element} present
 * @param {Element} wanted
 */
function adopt(present, wanted) {
  const olds = [...present.childNodes];
  const news = [...wanted.childNodes];
  for (const old of olds.slice(news.length)) old.remove();
  news.forEach((node, index) => {
    const old = olds[index];
    if (!old) present.append(node);
    else if (old.isEqualNode(node)) return;
    else if (old instanceof Element && node instanceof Element && old.tagName === node.tagName) {
      for (const name of old.getAttributeNames()) {
        if (!node.hasAttribute(name)) old.removeAttribute(name);
      }
      for (const { name, value } of node.attributes) old.setAttribute(name, value);
      adopt(old, node);
    } else old.replaceWith(node);
  });
}
