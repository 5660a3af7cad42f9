// Copies text to the clipboard.

/**
 * Browsers give `navigator.clipboard` only to HTTPS and loopback. Elsewhere the element's text is
 * selected and copied the old way; if that fails too, it stays selected for the reader to copy.
 * @param {Element} element
 * @returns {Promise<boolean>} whether its text was copied
 */
export async function copyText(element) {
  try {
    await navigator.clipboard.writeText(element.textContent ?? "");
    return true;
  } catch {
    getSelection()?.selectAllChildren(element);
    return document.execCommand("copy");
  }
}
