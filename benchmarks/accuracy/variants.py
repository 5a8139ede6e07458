"""The queue model without each of its terms and rules in turn."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Any

from tbi_graph.analyses.bottlenecks.influence.models import search_of
from tbi_graph.queues.evidence import weigh_evidence
from tbi_graph.queues.parameters import QueueParameters
from tbi_graph.runs.study import Study
from tbi_graph.runs.wording.places import place_of
from tbi_graph.store.workspace import Workspace

VARIANTS: dict[str, dict[str, float]] = {
    "the whole model": {},
    "no `turn_power`": {"turn_power": 0},
    "no `fullness_power`": {"fullness_power": 0},
    "no `stopped_power`": {"stopped_power": 0},
    "no `lead_s`": {"lead_s": inf},
    "no `free_m`": {"free_m": inf},
    "`gap_s` of 1,000": {"gap_s": 1000},
    "no links across gaps": {"gap_s": 1e-9},
    "no `slow_share`": {"slow_share": 0},
    "no threshold of evidence": {"least_loss_s": -inf, "minor_loss_s": -inf},
    "no `minor_loss_s`": {"minor_loss_s": QueueParameters.least_loss_s},
    "no `minor_share`": {"minor_share": 0},
}


def rankings(
    workspace: Path, start: str, end: str, days: str | None = None
) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    """Yield each variant's name, and the places of its first twenty supported queues."""
    study = Study.of_days(Workspace(workspace).read(), days).between(start, end)
    model = search_of(study, {}).model
    for name, changes in VARIANTS.items():
        varied = replace(model, parameters=replace(model.parameters, **changes))
        heads = weigh_evidence(varied).supported_heads()[:20].tolist()
        yield name, [dict(place_of(model.network, head)) for head in heads]
