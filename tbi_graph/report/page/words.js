// The words within a block: plain text, links, entries of a key, and asides.

import { go, linkTo } from "./address.js";
import { html } from "./dom.js";

function link({ text, to }) {
  function onclick(event) {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(to);
  }
  return html("a", { href: linkTo(to), "data-focus": `link ${text}`, onclick }, text);
}

export function swatch({ colour, label, is_dot: isDot }) {
  return html("span", { class: "key" }, html("i", { class: isDot ? "dot" : "", style: `background:${colour}` }), label);
}

const KINDS = {
  Link: link,
  Swatch: (own) => [swatch(own), " "],
  Unbroken: ({ text }) => [html("span", { class: "unbroken" }, text), " "],
  Aside: ({ text }) => [" ", html("small", {}, text)],
};

// Return the nodes for some words.
export function words(value) {
  if (Array.isArray(value)) return value.map(words);
  return value?.kind ? KINDS[value.kind](value) : value;
}
