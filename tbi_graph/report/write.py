"""Write the report from the latest runs, making any that is missing or stale."""

import os
from collections.abc import Callable, Iterable
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from tbi_graph.analyses.bottlenecks.run import find_bottlenecks
from tbi_graph.analyses.cascades.run import find_cascades
from tbi_graph.analyses.hotspots.run import find_hotspots
from tbi_graph.analyses.patterns.run import find_patterns
from tbi_graph.dataset.quality import quality_summary
from tbi_graph.errors import InputError, TooLittleDataError
from tbi_graph.progress import log
from tbi_graph.report.html import busy_bounds, packed_roads, write_page
from tbi_graph.report.timeline import speed_bands
from tbi_graph.runs.run import Run, get_run
from tbi_graph.runs.study import Study, last_full_day
from tbi_graph.store import runs as stored_runs
from tbi_graph.store.days import on_local_clock
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace
from tbi_graph.traffic.diffusion import ALL_DATA_WINDOW_S
from tbi_graph.traffic.periods import Scope, format_clock, parse_hours

_ATTRIBUTION = "Roads and GPS as loaded. Where the roads come from OpenStreetMap: © OpenStreetMap contributors, ODbL."
_SHORT_DAY_MS = 6 * 3_600_000
_HOT_SPOTS = 20
_NOT_SHOWN = ("turns", "conflicts", "propagation")


def write_report(
    path: str | os.PathLike[str],
    *,
    workspace: WorkspacePath = None,
    runs: Iterable[str] = (),
    title: str = "Congestion report",
    attribution: str | None = None,
) -> None:
    """Write one self-contained HTML file. `runs` names stored runs to show in place of the latest."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report is a web page, so its name must end with .html, unlike {Path(path).name!r}.")
    store = Workspace(workspace)
    shown = _choose_runs(
        store, [get_run(run_id, workspace=store.path) for run_id in ([runs] if isinstance(runs, str) else runs)]
    )
    main, state = shown["bottlenecks"], store.read()
    assert isinstance(main, Run)
    log.info("The report shows %s", ", ".join(run.id for run in shown.values() if isinstance(run, Run)))
    study, vehicles = (
        Study.of_days(state, main.parameters["days"], main.parameters["holidays"]),
        Study(state, Scope()).flows(ALL_DATA_WINDOW_S).vehicles,
    )
    slot_s = 300 if all(day.last_ms - day.first_ms < _SHORT_DAY_MS for day in state.manifest.days.values()) else 900
    data: dict[str, Any] = {name: _for_page(run) for name, run in shown.items()}
    data |= {
        "diagrams": stored_runs.body(store, main.id)["details"]["diagrams"],
        "roads": packed_roads(state.network, vehicles),
        "bounds": busy_bounds(state.network, vehicles),
        "timeline": speed_bands(state.network, study.baseline, on_local_clock(state, list(study.period.dates)), slot_s),
        "status": {name: value for name, value in quality_summary(state).items() if name != "workspace"},
        "drive_on": data["patterns"].get("parameters", {}).get("drive_on", "right"),
        "attribution": attribution or _ATTRIBUTION,
        "created": str(datetime.now(ZoneInfo(state.manifest.timezone)).date()),
    }
    write_page(Path(path), title, data)


def _for_page(run: Run | str) -> dict[str, Any]:
    if isinstance(run, str):
        return {"missing": run}
    shown = {name: value for name, value in run.to_dict().items() if name not in _NOT_SHOWN}
    return shown | {"notes": run.notes + ["The data has changed since this was worked out."] * run.stale}


def companions(store: Workspace, main: Run) -> dict[str, Callable[[], Run]]:
    """The other analyses, set to go with a ranking: the same hours, and its last full day."""
    given = main.parameters
    day, middle_s = last_full_day(store.read(), given["dates"]), sum(parse_hours(given["from"], given["to"])) // 2
    one_day = len(given["dates"]) == 1  # patterns need several
    return {
        "patterns": lambda: find_patterns(workspace=store.path, **_when(given) | ({"days": "all"} if one_day else {})),
        "cascades": lambda: find_cascades(day, workspace=store.path, holidays=given["holidays"], **_scale(given)),
        "hotspots": lambda: find_hotspots(f"{day} {format_clock(middle_s)}", workspace=store.path, k=_HOT_SPOTS),
    }


def _when(parameters: dict[str, Any]) -> dict[str, Any]:
    names = {"from": "start", "to": "end", "days": "days", "holidays": "holidays"}
    return {keyword: parameters[name] for name, keyword in names.items() if name in parameters}


def _scale(parameters: dict[str, Any]) -> dict[str, Any]:
    return {name: parameters.get(name) for name in ("probe_share", "value_of_time")}


def _choose_runs(store: Workspace, named: list[Run]) -> dict[str, Run | str]:
    """A run for each view, or the reason why there is none. Both rankings are of one period."""

    def find(kind: str, **like: Any) -> tuple[Run | None, bool]:
        """The named run of a kind, or else the latest; and whether it will do."""
        for run in named:
            if (run.kind, run.parameters.get("model")) == (kind, like.get("model")):
                return run, True
        for header in reversed(stored_runs.headers(store)):
            if header.kind == kind and all(header.parameters.get(name) == value for name, value in like.items()):
                run = get_run(header.id, workspace=store.path)
                if run.rows() or kind == "cascades":  # a quiet day is a finding; an empty ranking is a slip
                    return run, not run.stale
        return None, False

    def ranking(model: str, like: dict[str, Any], **more: Any) -> Run:
        same = {name: like[name] for name in ("from", "to", "days", "k", "probe_share") if name in like}
        run, will_do = find("bottlenecks", model=model, **same)
        if run and will_do:
            return run
        like = like or (run.parameters if run else {})
        log.info("Ranking by the %s model, for the report", model)
        return find_bottlenecks(
            workspace=store.path, model=model, k=like.get("k"), **_when(like), **_scale(like), **more
        )

    main = ranking("spillback", next((run.parameters for run in named if run.kind == "bottlenecks"), {}))
    shown: dict[str, Run | str] = {"bottlenecks": main, "spread": ranking("spread", main.parameters, resamples=0)}
    for kind, analyse in companions(store, main).items():
        run, will_do = find(kind)
        try:
            shown[kind] = run if run and will_do else analyse()
        except TooLittleDataError as error:
            shown[kind] = str(error)
    return shown
