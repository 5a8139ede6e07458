// The card of the edge or the street that the reader selects.

import { inMiles, remember } from "./address.js";
import { profileChart } from "./charts/profile.js";
import { DATA, localised } from "./data.js";
import { byId, html, refill, soft } from "./dom.js";
import { distanceText, number } from "./format.js";
import { classOf, edgeTitle, ROAD_CLASSES, ROW_OF, rowsOfStreet } from "./network.js";
import { words } from "./words.js";

const PROFILE_OF = new Map(DATA.profiles.rows.map((row, position) => [row, position]));
const total = (rows, values) => rows.reduce((sum, row) => sum + values[row], 0);

// Say how a queue bears on some edges, or return null if it does not.
function bearingOn(own, queue) {
  const touches = ({ rows }) => rows.some((row) => own.has(row));
  if (own.has(ROW_OF.get(queue.head))) return "Bottleneck: ";
  if (touches(queue.edges)) return "In the queue of ";
  return touches(queue.approaches) ? "On another approach to its junction: " : null;
}

// Return, for each ranking, its queues that stand on any of some edges, or start at a junction that one leads into.
function queuesOn(rows) {
  const own = new Set(rows);
  return localised(DATA.rankings, inMiles()).map(({ title, queues, none }) => {
    const items = queues.filter((queue) => bearingOn(own, queue)).map((queue) =>
      html("li", {}, bearingOn(own, queue), words(queue.words))
    );
    return [html("h4", {}, title), items.length ? html("ul", { class: "points" }, items) : html("p", {}, none)];
  });
}

function edgeCard(row) {
  const { samples, days_observed: daysObserved } = DATA.profiles;
  const position = PROFILE_OF.get(row);
  const kind = classOf(row) === ROAD_CLASSES.at(-1) ? "" : `, a ${classOf(row).label}`;
  const edge = `Edge ${DATA.roads.ids[row]}${kind}. `;
  if (position === undefined) return [soft(edge, "It was never observed.")];
  const sample = `${number(DATA.roads.vehicles[row])} ${samples}, on ${
    daysObserved[position]
  } of the ${DATA.all_days}.`;
  const junction = DATA.junctions.find(({ edges }) => edges.rows.includes(row));
  const leadsInto = junction !== undefined && html("p", {}, words(junction.words));
  return [soft(edge, sample), leadsInto, profileChart(position), queuesOn([row])];
}

function streetCard(rows) {
  const kmOf = (some) => distanceText(total(some, DATA.roads.length_m) / 1000);
  const observed = rows.filter((row) => PROFILE_OF.has(row));
  const extent = `The whole street: ${kmOf(rows)}, counting each direction, of which ${kmOf(observed)} was observed.`;
  return [soft(extent, " Select a block on the map for its speeds."), observed.length > 0 && queuesOn(rows)];
}

// Show the card of a `road`, by its edge's id, or of a `street`, by its name. With neither, close the card.
// Return the rows that it is of, which are none if the network lacks it.
export function showCard(map, { road = null, street = null }) {
  const card = byId("road");
  const rows = street === null ? [ROW_OF.get(road) ?? []].flat() : rowsOfStreet(street);
  function close() {
    showCard(map, {});
    byId("search").focus({ preventScroll: true });
  }
  card.hidden = !rows.length;
  remember(rows.length ? { road, street } : { road: null, street: null });
  map.mark(rows);
  refill(
    card,
    rows.length > 0 && [
      html("button", { class: "close", "aria-label": "Close", onclick: close }, "×"),
      html("h3", {}, street ?? DATA.places.find(([, id]) => id === road)?.[0] ?? edgeTitle(rows[0])),
      street === null ? edgeCard(rows[0]) : streetCard(rows),
    ],
  );
  if (rows.length) card.scrollIntoView({ block: "nearest" });
  return rows;
}
