// The search for a street, a place that the report names, a crossing, a feed's landmark or an edge's id.

import { showCard } from "./card.js";
import { DATA } from "./data.js";
import { byId, html, refill, soft } from "./dom.js";
import { edgeTitle, landmarkOf, LINES, ROW_OF, rowsOfStreet, streetNames } from "./network.js";

const MOST_MATCHES = 8;
const BETWEEN_STREETS = / (?:at|and|&) /i;

// Return the words of a text, without accents, case or punctuation.
function wordsOf(text) {
  const plain = text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  return plain.split(/[^\p{L}\p{N}]+/u).filter((word) => word && word !== "at" && word !== "and");
}

const entry = (label, target) => ({ label, target, words: wordsOf(label) });

function allEntries() {
  const withLandmarks = LINES.map((_, row) => row).filter(landmarkOf);
  return [
    ...streetNames().map((street) => entry(street, { street })),
    ...DATA.places.map(([label, road]) => entry(label, { road })),
    ...DATA.junctions.map(({ name, road }) => entry(name, { road })),
    ...withLandmarks.map((row) => entry(edgeTitle(row), { road: DATA.roads.ids[row] })),
  ];
}

// Return how well an entry's words match those wanted, from 0 for exactly. It is null if they do not.
function misfit(own, wanted) {
  if (!wanted.every((word) => own.some((other) => other.startsWith(word)))) return null;
  if (wanted.every((word, index) => own[index] === word)) return own.length === wanted.length ? 0 : 1;
  return wanted.every((word) => own.includes(word)) ? 2 : 3;
}

function ranked(entries, text) {
  const wanted = wordsOf(text);
  const scored = entries.map((own) => ({ ...own, misfit: wanted.length ? misfit(own.words, wanted) : null }));
  return scored.filter((own) => own.misfit !== null).sort((first, second) => first.misfit - second.misfit);
}

// Return the edges of one street that end on another, if a text names two.
function crossings(entries, text) {
  const streets = entries.filter((own) => own.target.street);
  const names = text.replace(/, *[NESW]+$/i, "").split(BETWEEN_STREETS).map((part) => ranked(streets, part)[0]?.label);
  if (names.length !== 2 || names.includes(undefined)) return [];
  const onOther = new Set(rowsOfStreet(names[1]).flatMap((row) => [LINES[row][0], LINES[row].at(-1)]).map(String));
  const arriving = rowsOfStreet(names[0]).filter((row) => onOther.has(String(LINES[row].at(-1))));
  return arriving.map((row) => entry(edgeTitle(row, names[1]), { road: DATA.roads.ids[row] }));
}

// Return the entries that match a text, the best first, and each label once.
function matchesOf(entries, text) {
  const edge = ROW_OF.has(text) ? [entry(`Edge ${text}`, { road: text })] : [];
  const all = [...edge, ...ranked([...entries, ...crossings(entries, text)], text)];
  const seen = new Set();
  return all.filter(({ label }) => !seen.has(label) && seen.add(label));
}

// Make the search box list what matches, and go to the one that is chosen.
export function connectSearch(map) {
  const box = byId("search");
  const list = byId("matches");
  let entries = null; // made on first use

  function choose(target) {
    list.replaceChildren();
    box.focus({ preventScroll: true });
    map.fit([{ rows: showCard(map, target) }], true);
  }

  box.addEventListener("input", () => {
    entries ??= allEntries();
    const matches = matchesOf(entries, box.value.trim());
    refill(
      list,
      matches.slice(0, MOST_MATCHES).map(({ label, target }) =>
        html("button", { onclick: () => choose(target) }, label)
      ),
      matches.length > MOST_MATCHES && soft(`The first ${MOST_MATCHES} of ${matches.length}.`),
      !matches.length && box.value.trim() !== "" && soft("No road has that name."),
    );
  });
  box.addEventListener("keydown", (event) => {
    if (event.key === "Enter") list.querySelector("button")?.click();
    if (event.key === "Escape") list.replaceChildren();
  });
}
