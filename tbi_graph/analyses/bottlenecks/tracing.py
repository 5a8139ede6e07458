"""Trace each spell of congestion to the one ahead that holds it up.

A spell has at most one spell ahead, so the spells form trees. A tree is a queue, and its root is the cause.
docs/bottlenecks.md gives the rules and their reasons.
"""

from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.bottlenecks.links import Links
from tbi_graph.analyses.bottlenecks.spells import NO_SPELL, Spells, find_spells, stretch, without_lead_in
from tbi_graph.arrays import Bools, Floats, Ints, inner_kernel, kernel, starts_of
from tbi_graph.traffic.cells import SpeedCells
from tbi_graph.traffic.congestion import FLOWING, UNOBSERVED

_NO_EDGE = -1

_LONGEST_LEAD_S = 900.0
"""A spell that began longer before the one ahead has a cause of its own."""
_SHORT_EDGE_M = 30.0
_FULL_PACE_SHARE = 0.25
_FULL_DENSITY_SHARE = 0.2
"""An edge can block another if it has these shares of the other's pace or, in a standstill, of its density."""
_CAUSE_PACE_SHARE = 1 / 8
"""A cause on a minor turn must be dense too, or so slow that its pace times the turn's share is this much."""
_FULL_BLOCK_S_M = 0.5
"""The pace, of 7.2 km/h, of a block that is full behind its signal. A faster one has room for more."""
_SILENT_SHARE = 1 / 3
_SLOWED_RATIO = 1.5
_STANDSTILL_S_M = 1.0
"""The pace, of 3.6 km/h, beyond which traffic is blocked and not merely slow."""
_LONGEST_TAIL_GAP_M = 200.0
_LEAST_TAIL_SHARE = 0.1
_LEAST_TAIL_OVERLAP = 0.6
"""A tail lies this near behind a standstill that so much of its traffic reaches, and that lasts so much of its time."""


class _Rules(NamedTuple):
    """What it takes to be held up by a spell ahead."""

    least_turn_share: float
    least_overlap: float
    """The share of the spell's time in which the edge ahead must be congested, of that in which it was observed."""
    most_gap_edges: int


# Slow traffic is everywhere downtown, and loose rules would chain it all. A standstill needs a blockage to explain it.
_WHEN_SLOW = _Rules(least_turn_share=0.25, least_overlap=0.6, most_gap_edges=2)
_IN_STANDSTILL = _Rules(least_turn_share=0.0, least_overlap=0.4, most_gap_edges=4)


class Evidence(NamedTuple):
    """What tracing goes by."""

    state: Ints
    """Unobserved, flowing or congested, by edge and window."""
    cells: SpeedCells
    """With the days pooled."""
    links: Links
    length_m: Floats
    quiet_pace: Floats
    at_crossing: Bools
    """The edges that end where a busy street crosses."""
    min_turn_share: float
    fewest_samples: int = 3
    """An edge with fewer during a spell is a gap in the data."""
    lead_in: int = 0
    """How many windows before the period `state` begins. Tracing counts windows from there."""


class _Traffic(NamedTuple):
    """The traffic on one edge during a spell."""

    pace_s_m: float
    density: float
    """Vehicle-seconds a metre."""
    samples: int


def trace(evidence: Evidence) -> Spells:
    """Return the period's spells, each linked to the one ahead. An edge in a gap between the two gets a spell too."""
    spells = find_spells(evidence.state, evidence.cells.windows.window_s)
    first_spell = starts_of(spells.edge, len(evidence.state))
    gap_edges = np.full((len(spells.edge), _IN_STANDSTILL.most_gap_edges), _NO_EDGE)
    is_doubtful = _link(spells, first_spell, evidence, gap_edges)
    _break_rings(spells, (gap_edges != _NO_EDGE).sum(axis=1))
    _link_tails(spells, first_spell, evidence, gap_edges)
    spells.ahead[is_doubtful & (spells.ahead[spells.ahead] == NO_SPELL)] = NO_SPELL
    gap_edges[spells.ahead == NO_SPELL] = _NO_EDGE
    spells = _bridged(spells, gap_edges)
    stretch(spells, evidence.state)
    return without_lead_in(spells, evidence.lead_in)


def _bridged(spells: Spells, gap_edges: Ints) -> Spells:
    """Add a spell on each edge that lies between a spell and the one ahead, for the time of the one behind."""
    behind, step = np.nonzero(gap_edges != _NO_EDGE)
    number = len(spells.edge) + np.arange(len(behind))
    ends_gap = np.roll(step == 0, -1)
    bridge_ahead = np.where(ends_gap, spells.ahead[behind], number + 1)
    bridges = Spells(gap_edges[behind, step], spells.first[behind], spells.end[behind], bridge_ahead)
    spells.ahead[behind[step == 0]] = number[step == 0]
    return Spells._make(np.concatenate(parts) for parts in zip(spells, bridges, strict=True))


@kernel
def _link(spells: Spells, first_spell: Ints, evidence: Evidence, gap_edges: Ints) -> Bools:
    """Set each spell's `ahead`, and its row of `gap_edges`. `first_spell` says where each edge's spells begin.

    The search goes depth first through any gaps. Of several queues ahead, the densest on the busiest turn wins.
    The result marks the standstills whose edge ahead holds too little traffic to be their cause, though it may pass
    on a queue from further ahead. The last fixes at a stop line are often matched to a side street just beyond it.
    """
    is_doubtful = np.zeros(len(spells.edge), np.bool_)
    links = evidence.links
    path = np.empty(gap_edges.shape[1] + 1, np.int64)
    for spell, edge in enumerate(spells.edge):
        own = _traffic(evidence, edge, spells.first[spell], spells.end[spell])
        in_standstill = own.pace_s_m >= _STANDSTILL_S_M
        rules = _IN_STANDSTILL if in_standstill else _WHEN_SLOW
        least_share = max(rules.least_turn_share, evidence.min_turn_share)
        best_score = -1.0
        to_visit = [(link, 0, links.share[link]) for link in range(links.start[edge], links.start[edge + 1])]
        while to_visit:
            link, gaps, share = to_visit.pop()
            other = links.target[link]
            if other == edge or share < least_share:
                continue
            path[gaps] = other
            there = _traffic(evidence, other, spells.first[spell], spells.end[spell])
            is_dense = in_standstill and there.density >= _FULL_DENSITY_SHARE * own.density
            is_full = is_dense or there.pace_s_m >= _FULL_PACE_SHARE * own.pace_s_m
            has_room = there.pace_s_m < _FULL_BLOCK_S_M and evidence.length_m[other] >= _SHORT_EDGE_M
            if evidence.at_crossing[edge] and has_room and not in_standstill:
                is_full = False
            is_blocked = in_standstill and _is_silent(evidence, other, spells.first[spell], spells.end[spell])
            ahead = _spell_meanwhile(spells, first_spell, evidence, spell, other, rules) if is_full else NO_SPELL
            if ahead != NO_SPELL:
                if share * there.density > best_score:
                    best_score = share * there.density
                    spells.ahead[spell] = ahead
                    is_thin = not is_dense and share * there.pace_s_m < _CAUSE_PACE_SHARE * own.pace_s_m
                    is_doubtful[spell] = in_standstill and is_thin
                    gap_edges[spell] = _NO_EDGE
                    gap_edges[spell, :gaps] = path[:gaps]
                continue

            # Where one lane is blocked, most vehicles pass, so the edge is slowed without being congested.
            is_slowed = in_standstill and is_full and there.pace_s_m >= _SLOWED_RATIO * evidence.quiet_pace[other]
            lacks_data = links.is_used[link] and (is_blocked or there.samples < evidence.fewest_samples)
            is_gap = is_slowed or lacks_data or evidence.length_m[other] < _SHORT_EDGE_M
            if is_gap and gaps < rules.most_gap_edges:
                for onward in range(links.start[other], links.start[other + 1]):
                    to_visit.append((onward, gaps + 1, share * links.share[onward]))
    return is_doubtful


@kernel
def _link_tails(spells: Spells, first_spell: Ints, evidence: Evidence, gap_edges: Ints) -> None:
    """Link each cause to a standstill just ahead that was there before it, whatever the edges between them show.

    A long queue moves in waves, and the probes that stand longest seem parked. So a stretch of it can seem to flow.
    """
    links = evidence.links
    path = np.empty(gap_edges.shape[1] + 1, np.int64)
    least_share = max(_LEAST_TAIL_SHARE, evidence.min_turn_share)
    for spell, edge in enumerate(spells.edge):
        if spells.ahead[spell] != NO_SPELL:
            continue
        best_share = 0.0
        to_visit = [(link, 0, links.share[link], 0.0) for link in range(links.start[edge], links.start[edge + 1])]
        while to_visit:
            link, gaps, share, gap_m = to_visit.pop()
            other = links.target[link]
            if other == edge or share < least_share or share <= best_share:
                continue
            path[gaps] = other
            ahead = _earlier_standstill(spells, first_spell, evidence, spell, other)
            gap_m += evidence.length_m[other]
            if ahead != NO_SPELL:
                best_share = share
                spells.ahead[spell] = ahead
                gap_edges[spell] = _NO_EDGE
                gap_edges[spell, :gaps] = path[:gaps]
            elif gaps < gap_edges.shape[1] and gap_m <= _LONGEST_TAIL_GAP_M:
                for onward in range(links.start[other], links.start[other + 1]):
                    to_visit.append((onward, gaps + 1, share * links.share[onward], gap_m))


@inner_kernel
def _earlier_standstill(spells: Spells, first_spell: Ints, evidence: Evidence, behind: int, edge: int) -> int:
    """Return the standstill on an edge that the spell `behind` could be a tail of, or `NO_SPELL`."""
    first = spells.first[behind]
    end = spells.end[behind]
    for spell in range(first_spell[edge], first_spell[edge + 1]):
        was_there = spells.first[spell] < first or spells.first[spell] == 0  # it may be older than the evidence
        if was_there and spells.end[spell] - first >= _LEAST_TAIL_OVERLAP * (end - first):
            own = _traffic(evidence, spells.edge[behind], first, end)
            there = _traffic(evidence, edge, first, end)
            is_standstill = there.pace_s_m >= _STANDSTILL_S_M and there.density >= _FULL_DENSITY_SHARE * own.density
            if is_standstill and not _waits_for(spells, spell, behind):
                return spell
    return NO_SPELL


@inner_kernel
def _waits_for(spells: Spells, spell: int, other: int) -> bool:
    """Say whether one spell is in the queue behind another. The spells must have no ring."""
    while spell not in (other, NO_SPELL):
        spell = spells.ahead[spell]
    return spell == other


@inner_kernel
def _traffic(evidence: Evidence, edge: int, first: int, end: int) -> _Traffic:
    """Sum up an edge's cells from window `first` to just before `end`."""
    cells = evidence.cells
    first -= evidence.lead_in
    end -= evidence.lead_in
    seconds = metres = 0.0
    samples = 0
    # Each window has one cell at most, so those of the later windows lie among the edge's last few.
    windows_from_first = cells.windows.total + cells.windows.margin - first
    for row in range(max(cells.start[edge], cells.start[edge + 1] - windows_from_first), cells.start[edge + 1]):
        cell = cells.rows[row]
        if cell["window"] >= end:
            break
        if cell["window"] >= first:
            seconds += cell["seconds"]
            metres += cell["metres"]
            samples += cell["samples"] if cell["window"] == first else cell["new_samples"]
    return _Traffic(seconds / metres if metres else 0.0, seconds / evidence.length_m[edge], samples)


@inner_kernel
def _is_silent(evidence: Evidence, edge: int, first: int, end: int) -> bool:
    """Say whether an edge was unobserved for much of some windows. A blocked road lets no probe through."""
    unobserved = 0
    for window in range(first, end):
        unobserved += evidence.state[edge, window] == UNOBSERVED
    return unobserved >= _SILENT_SHARE * (end - first)


@inner_kernel
def _spell_meanwhile(
    spells: Spells, first_spell: Ints, evidence: Evidence, behind: int, edge: int, rules: _Rules
) -> int:
    """Return the spell on an edge that most overlaps the spell `behind`, or `NO_SPELL` if their times do not fit."""
    first = spells.first[behind]
    end = spells.end[behind]
    likeliest = NO_SPELL
    overlap = longest = 0
    onset = end
    for spell in range(first_spell[edge], first_spell[edge + 1]):
        shared = min(end, spells.end[spell]) - max(first, spells.first[spell])
        if shared > 0:
            overlap += shared
            onset = min(onset, spells.first[spell])
        if shared > longest:
            longest = shared
            likeliest = spell

    flowed = flowed_before = 0
    for window in range(first, end):
        if evidence.state[edge, window] == FLOWING:
            flowed += 1
            flowed_before += window < onset
    began_in_time = flowed_before * evidence.cells.windows.window_s <= _LONGEST_LEAD_S
    return likeliest if began_in_time and overlap >= rules.least_overlap * (overlap + flowed) else NO_SPELL


@kernel
def _break_rings(spells: Spells, gaps: Ints) -> None:
    """In a gridlocked ring each spell waits for the next. The cause is the one that began first.

    Of several, it is the one with most `gaps` ahead, which are edges that were not congested, and then the last to end.
    """
    reached_from = np.full(len(spells.edge), NO_SPELL)
    for origin in range(len(spells.edge)):
        spell = origin
        while spell != NO_SPELL and reached_from[spell] == NO_SPELL:
            reached_from[spell] = origin
            spell = spells.ahead[spell]
        if spell == NO_SPELL or reached_from[spell] != origin:
            continue
        cause = spell
        other = spells.ahead[spell]
        while other != spell:
            own_claim = (spells.first[other], -gaps[other], -spells.end[other])
            if own_claim < (spells.first[cause], -gaps[cause], -spells.end[cause]):
                cause = other
            other = spells.ahead[other]
        spells.ahead[cause] = NO_SPELL
