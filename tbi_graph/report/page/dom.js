// Builders of elements. Every value goes in as a text node, so a street's name is never markup.

const { document } = globalThis;

export const byId = (id) => document.getElementById(id);

// Give a node attributes, listeners (such as `onclick`) and children, and return it.
// Children may be in nested arrays. Those that are null, undefined or false are left out.
export function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice("on".length), value);
    else node.setAttribute(name, value);
  }
  const isPresent = (child) => child !== null && child !== undefined && child !== false;
  node.append(...children.flat(Infinity).filter(isPresent));
  return node;
}

// Give a node other children.
export function refill(node, ...children) {
  node.replaceChildren();
  return fill(node, {}, children);
}

export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// Return a paragraph in small print.
export const soft = (...children) => html("p", { class: "soft" }, children);
