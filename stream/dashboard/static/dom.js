// Building the page. Text only ever becomes a text node, never markup.

export const byId = (id) => document.getElementById(id);

export function el(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    // The page's policy refuses style attributes, but not properties.
    if (name.startsWith("--")) node.style.setProperty(name, value);
    else if (value != null) node.setAttribute(name, value);
  }
  node.append(...children.filter((child) => child != null && child !== false));
  return node;
}

/**
 * Make `parent` hold `wanted`, changing the nodes that are there rather than replacing them. So
 * focus, selection, an open disclosure and a click in progress all outlive an update. Nodes with
 * a `data-key` are matched by it, others by position.
 */
export function patch(parent, wanted) {
  const old = [...parent.childNodes];
  const keyed = new Map(old.map((node) => [node.dataset?.key, node]));
  const focused = document.activeElement;
  const nodes = wanted.map((node, index) => {
    const key = node.dataset?.key;
    const match = key === undefined ? old[index] : keyed.get(key);
    keyed.delete(key);
    const fits = match?.nodeName === node.nodeName && match.dataset?.key === key;
    return fits ? updated(match, node) : node;
  });
  const kept = new Set(nodes);
  for (const node of old) if (!kept.has(node)) node.remove();
  nodes.forEach((node, index) => {
    const there = parent.childNodes[index] ?? null;
    if (there !== node) parent.insertBefore(node, there);
  });
  if (focused !== document.activeElement && focused?.isConnected) {
    focused.focus({ preventScroll: true });
  }
}

function updated(node, wanted) {
  if (node.nodeType === Node.TEXT_NODE) {
    if (node.data !== wanted.data) node.data = wanted.data;
    return node;
  }
  for (const name of node.getAttributeNames()) {
    if (name !== "open" && !wanted.hasAttribute(name)) node.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (node.getAttribute(name) === value) continue;
    if (name === "style") node.style.cssText = value;
    else node.setAttribute(name, value);
  }
  if (node.type === "checkbox") node.checked = wanted.checked;
  patch(node, [...wanted.childNodes]);
  return node;
}

/** Show these list items in the element, or else the words for there being `nothing`. */
export function showList(id, items, nothing) {
  patch(byId(id), items.length ? items : [el("li", { class: "nothing" }, nothing)]);
}

/** The sentences that apply, as one text. One that does not may be given as false, 0 or null. */
export const sentences = (...parts) => parts.filter(Boolean).join(" ");

/** Show `text` in the element, or hide the element if there is none. */
export function say(id, text) {
  const node = byId(id);
  if (node.textContent !== text) node.textContent = text;
  node.hidden = !text;
}
