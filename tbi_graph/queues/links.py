"""The probability that one spell is held up by another, further along the road.

Each turn from a spell's edge has the odds of the likeliest spell that it leads to::

    odds = link_odds · (share · blocked)^turn_power · fullness^fullness_power · stopped^stopped_power
           · exp(−lead / lead_s − free / free_m − gap / gap_s)

share
    The share of the traffic that drives from the one to the other.
fullness
    The density ahead over the density here, or the same of their paces if that is more, and at most 1.
blocked
    `standstill_kmh` over the speed ahead. A block that still moves has room, while a blocked one stops any turn.
stopped
    `standstill_kmh` over the lower of the two speeds, and at most 1. Signals explain slow traffic, but no standstill.
    Both of these are 1 unless a junction lies between the two spells.
lead
    For how long the road ahead was seen to run, after the spell behind began and before its own did.
free
    The metres between them that were seen to run free. Missing data adds none: a blocked road lets no probe through.
gap
    The time that the road between them takes in free flow.

All are measured over the time of the spell behind. The odds that it is its own cause are 1.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from tbi_graph.arrays import Bools, Floats, Ints, empty_list, inner_kernel, kernel, starts_of
from tbi_graph.queues.parameters import LEAST_PROBABILITY, QueueParameters
from tbi_graph.queues.spells import Spells
from tbi_graph.queues.states import CONGESTED, UNOBSERVED
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.cells import SpeedCells
from tbi_graph.traffic.turns import TurnShares

_NONE = -1
_STEP = np.dtype(
    [
        ("edge", "i8"),
        ("before", "i8"),  # the number of the step before it, or `_NONE`
        ("share", "f8"),
        ("log_odds", "f8"),  # of the factors that only fall as the way grows longer: link_odds, share, free and gap
        ("passed_junction", "?"),
    ],
    align=True,
)
"""An edge that the search has come to, and the way there."""
_LEAST_LOG_ODDS = np.log(LEAST_PROBABILITY)
_MOST_STEPS = 20_000
"""Room for the search beyond one turn, nearest first. It seldom takes a hundred."""


class Links(NamedTuple):
    """Pairs of spells, in order of the one `behind`. Each is given by its number."""

    behind: Ints
    ahead: Ints
    probability: Floats
    via_start: Ints
    via: Ints
    """The edges between those of link l are `via[via_start[l]:via_start[l + 1]]`, in the order of driving."""

    @property
    def hops(self) -> Ints:
        """The edges that each link adds to a queue."""
        return np.diff(self.via_start) + 1

    def length_m(self, spells: Spells, extent_m: Floats) -> Floats:
        """Return the metres that each link adds to a queue."""
        link_of_via = np.repeat(np.arange(len(self.behind)), self.hops - 1)
        via_m = np.bincount(link_of_via, extent_m[self.via], len(self.behind))
        return np.asarray(extent_m[spells.edge[self.behind]] + via_m, np.float64)


class Roads(NamedTuple):
    """What the links go by, apart from the spells."""

    state: Ints
    """By edge and window, from the start of the lead-in."""
    cells: SpeedCells
    """With the days pooled."""
    turns: TurnShares
    length_m: Floats
    at_junction: Bools
    """The edges that end where another road branches off or comes in."""
    baseline: Baseline


class _Score(NamedTuple):
    """The parameters of the odds, as a kernel can read them."""

    link_odds: float
    turn_power: float
    fullness_power: float
    stopped_power: float
    standstill_kmh: float
    lead_s: float
    free_m: float
    gap_s: float
    min_turn_share: float


class _Traffic(NamedTuple):
    """The traffic on one edge during a spell."""

    pace_s_m: float
    density: float
    """Vehicle-seconds a metre."""


def link_spells(spells: Spells, roads: Roads, parameters: QueueParameters) -> Links:
    """Return the links between some spells."""
    score = _Score._make(float(getattr(parameters, name)) for name in _Score._fields)
    first_spell = starts_of(spells.edge, len(roads.state))
    turn_log_odds = xlogy(score.turn_power, roads.turns.share, dtype=np.float64)
    behind, ahead, odds, via_count, via = _odds_of_turns(spells, first_spell, roads, turn_log_odds, score)
    probability = odds / (1 + np.bincount(behind, odds)[behind])
    kept = probability >= LEAST_PROBABILITY
    via_start = np.append(0, np.cumsum(via_count[kept]))
    return Links(behind[kept], ahead[kept], probability[kept], via_start, via[np.repeat(kept, via_count)])


@kernel
def _odds_of_turns(
    spells: Spells, first_spell: Ints, roads: Roads, turn_log_odds: Floats, score: _Score
) -> tuple[Ints, Ints, Floats, Ints, Ints]:
    """Return a row for each turn of each spell that leads to another: both, the odds, and how many edges lie between.

    Last come those edges, of one row after another. `first_spell` says where each edge's spells begin.
    """
    behind = empty_list(0)
    ahead = empty_list(0)
    odds = empty_list(0.0)
    via_count = empty_list(0)
    via = empty_list(0)
    steps = np.empty(_MOST_STEPS, _STEP)
    for spell, edge in enumerate(spells.edge):
        for turn in range(roads.turns.start[edge], roads.turns.start[edge + 1]):
            taken = _search_beyond(roads, turn_log_odds, score, spells, spell, turn, steps)
            likeliest, its_odds, step = _likeliest(roads, score, spells, first_spell, spell, steps[:taken])
            if likeliest == _NONE:
                continue
            earlier = len(via)
            while steps[step]["before"] != _NONE:
                step = steps[step]["before"]
                via.insert(earlier, steps[step]["edge"])
            behind.append(spell)
            ahead.append(likeliest)
            odds.append(its_odds)
            via_count.append(len(via) - earlier)
    return np.array(behind), np.array(ahead), np.array(odds), np.array(via_count), np.array(via)


@inner_kernel
def _search_beyond(
    roads: Roads, turn_log_odds: Floats, score: _Score, spells: Spells, spell: int, turn: int, steps: np.ndarray
) -> int:
    """Fill `steps` with every way on from a spell by one turn, for as long as its odds could matter. Count them."""
    turns = roads.turns
    edge, first, end = spells.edge[spell], spells.first[spell], spells.end[spell]
    log_odds = np.log(score.link_odds) + turn_log_odds[turn]
    _set_step(steps[0], turns.target[turn], _NONE, turns.share[turn], log_odds, roads.at_junction[edge])
    taken = int(_could_matter(score, steps[0], edge))
    number = 0
    while number < taken:
        step = steps[number]
        passed = step["edge"]
        free_m = _metres_running_free(roads, passed, first, end)
        gap_s = roads.length_m[passed] * roads.baseline.free_pace[passed]
        log_odds = step["log_odds"] - free_m / score.free_m - gap_s / score.gap_s
        passed_junction = step["passed_junction"] or roads.at_junction[passed]
        for onward in range(turns.start[passed], turns.start[passed + 1]):
            share = step["share"] * turns.share[onward]
            target = turns.target[onward]
            _set_step(steps[taken], target, number, share, log_odds + turn_log_odds[onward], passed_junction)
            taken += _could_matter(score, steps[taken], edge) and taken + 1 < len(steps)
        number += 1
    return taken


@inner_kernel
def _set_step(step: np.void, edge: int, before: int, share: float, log_odds: float, passed_junction: bool) -> None:
    step["edge"] = edge
    step["before"] = before
    step["share"] = share
    step["log_odds"] = log_odds
    step["passed_junction"] = passed_junction


@inner_kernel
def _could_matter(score: _Score, step: np.void, from_edge: int) -> bool:
    is_taken = (step["edge"] != from_edge) & (step["share"] >= score.min_turn_share)
    return bool(is_taken & (step["log_odds"] >= _LEAST_LOG_ODDS))


@inner_kernel
def _likeliest(
    roads: Roads, score: _Score, spells: Spells, first_spell: Ints, spell: int, steps: np.ndarray
) -> tuple[int, float, int]:
    """Return the spell with the best odds of holding one up, those odds, and the number of the step that it is on."""
    first, end = spells.first[spell], spells.end[spell]
    here = _traffic(roads, spells.edge[spell], first, end)
    likeliest = its_step = _NONE
    best_odds = 0.0
    for number, step in enumerate(steps):
        other, onset = _spell_meanwhile(spells, first_spell, step["edge"], first, end)
        if other != _NONE and here.density > 0:
            lead_s = _windows_running(roads, step["edge"], first, onset) * roads.cells.windows.window_s
            odds = _odds(score, step, here, _traffic(roads, step["edge"], first, end), lead_s)
            if odds > best_odds:
                likeliest, best_odds, its_step = other, odds, number
    return likeliest, best_odds, its_step


@inner_kernel
def _odds(score: _Score, step: np.void, here: _Traffic, there: _Traffic, lead_s: float) -> float:
    """Return the odds that the module's docstring defines."""
    fullness = min(max(there.density / here.density, there.pace_s_m / here.pace_s_m), 1.0)
    by_traffic = fullness**score.fullness_power * np.exp(-lead_s / score.lead_s)
    if step["passed_junction"]:
        standstill_s_m = 3.6 / score.standstill_kmh
        by_traffic *= (there.pace_s_m / standstill_s_m) ** score.turn_power
        by_traffic *= min(max(here.pace_s_m, there.pace_s_m) / standstill_s_m, 1.0) ** score.stopped_power
    return float(np.exp(step["log_odds"]) * by_traffic)


@inner_kernel
def _spell_meanwhile(spells: Spells, first_spell: Ints, edge: int, first: int, end: int) -> tuple[int, int]:
    """Return the spell on an edge that most overlaps some windows, or `_NONE`, and when the first that does began."""
    likeliest = _NONE
    longest = 0
    onset = end
    for spell in range(first_spell[edge], first_spell[edge + 1]):
        shared = min(end, spells.end[spell]) - max(first, spells.first[spell])
        if shared > 0:
            onset = min(onset, spells.first[spell])
        if shared > longest:
            longest = shared
            likeliest = spell
    return likeliest, onset


@inner_kernel
def _metres_running_free(roads: Roads, edge: int, first: int, end: int) -> float:
    """Return an edge's length, times the share of some windows in which it ran, times its share of the quiet speed."""
    running = _windows_running(roads, edge, first, end)
    if not running:
        return 0.0
    pace_s_m = _traffic(roads, edge, first, end).pace_s_m
    of_quiet_speed = min(roads.baseline.quiet_pace[edge] / pace_s_m, 1.0) if pace_s_m else 1.0
    return float(roads.length_m[edge] * running / (end - first) * of_quiet_speed)


@inner_kernel
def _windows_running(roads: Roads, edge: int, first: int, end: int) -> int:
    """Count the windows in which an edge was observed, and not congested."""
    lead_in = roads.cells.windows.margin
    running = 0
    for state in roads.state[edge, lead_in + first : max(lead_in + end, 0)]:
        running += (state != UNOBSERVED) & (state != CONGESTED)
    return running


@inner_kernel
def _traffic(roads: Roads, edge: int, first: int, end: int) -> _Traffic:
    """Sum up an edge's cells from window `first` to just before `end`."""
    cells = roads.cells
    seconds = metres = 0.0
    # Each window has one cell at most, so those of the later windows lie among the edge's last few.
    windows_from_first = cells.windows.total + cells.windows.margin - first
    for row in range(max(cells.start[edge], cells.start[edge + 1] - windows_from_first), cells.start[edge + 1]):
        cell = cells.rows[row]
        if cell["window"] >= end:
            break
        if cell["window"] >= first:
            seconds += cell["seconds"]
            metres += cell["metres"]
    return _Traffic(seconds / metres if metres else 0.0, seconds / roads.length_m[edge])
