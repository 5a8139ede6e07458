"""A corridor as a picture: its speed contour, and under that its travel time by departure."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tbi_graph.analyses.corridors.fields import CorridorFindings
from tbi_graph.exports.files import writing
from tbi_graph.runs.wording.units import shown_units
from tbi_graph.traffic.periods import DAY_S, format_clock, parse_clock

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from tbi_graph.runs.run import Run

_SIZE_IN = (11, 8.5)
_DOTS_PER_IN = 110
_MOST_LABELS = 36
_LABEL_LETTERS = 28
_TICK_STEPS_S = (300, 600, 900, 1800, 3600, 7200, 10_800)
_MOST_TICKS = 12
_NO_DATA = "#d9dde3"


def plot_corridor(path: Path, run: "Run[CorridorFindings]") -> None:
    """Save the picture, in the units that are being shown."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context({"text.parse_math": False}):  # a street's name is no formula
        figure = Figure(figsize=_SIZE_IN, layout="constrained")
        above, below = figure.subplots(2, 1, sharex=True, height_ratios=(3, 1))
        dates = run.parameters["dates"]
        days = dates[0] if len(dates) == 1 else f"The median of {len(dates)} days from {dates[0]} to {dates[-1]}"
        figure.suptitle(run.findings["name"], fontweight="bold", wrap=True)
        above.set_title(f"{days}. Traffic runs upwards, and grey has no data.", fontsize=10)
        _draw_contour(above, run.findings)
        _draw_times(below, run.findings, len(dates))
        below.set_xlabel(f"time of day ({run.parameters['timezone']})")
        with writing(path) as scratch:
            figure.savefig(scratch, dpi=_DOTS_PER_IN)


def _draw_contour(panel: "Axes", findings: CorridorFindings) -> None:
    units = shown_units.get()
    contour = findings["contour"]
    speed = np.array(contour["speed_kmh"], np.float64) * units.distance(1)
    clock_s = contour["start_s"] + contour["window_s"] * np.arange(speed.shape[1] + 1)
    bounds_m = np.append([row["from_m"] for row in findings["edges"]], findings["length_m"])
    fastest = units.distance(float(np.quantile([row["free_flow_kmh"] for row in findings["edges"]], 0.9)))
    panel.set_facecolor(_NO_DATA)
    mesh = panel.pcolormesh(clock_s, bounds_m, speed, cmap="RdYlBu", vmin=0, vmax=fastest, rasterized=True)
    panel.figure.colorbar(mesh, ax=panel, label=f"speed ({units.speed})", extend="max", pad=0.01)

    labels: list[tuple[float, str]] = []
    for along_m, name in contour["places"]:
        if not labels or along_m - labels[-1][0] >= bounds_m[-1] / _MOST_LABELS:
            labels.append((along_m, name[:_LABEL_LETTERS]))
    panel.set_yticks([along_m for along_m, _ in labels], [name for _, name in labels], fontsize=8)
    distance = panel.secondary_yaxis("right", (lambda m: m / units.long_m, lambda own: own * units.long_m))  # type: ignore[operator]
    distance.set_ylabel(f"{units.long} from the start")

    step_s = next((own for own in _TICK_STEPS_S if np.ptp(clock_s) <= _MOST_TICKS * own), _TICK_STEPS_S[-1])
    ticks_s = np.arange(-(-clock_s[0] // step_s) * step_s, clock_s[-1] + 1, step_s).tolist()
    panel.set_xticks(ticks_s, [format_clock(tick_s) for tick_s in ticks_s])
    panel.set_xlim(clock_s[0], clock_s[-1])


def _draw_times(panel: "Axes", findings: CorridorFindings, days: int) -> None:
    contour = findings["contour"]
    clock_s = contour["start_s"] + contour["window_s"] * np.arange(len(contour["speed_kmh"][0]))
    rows = {parse_clock(row["time"]) % DAY_S: row for row in findings["departures"]}
    leaving = [rows.get(own % DAY_S) for own in clock_s.tolist()]
    if days > 1:
        p95_min = [row["p95_s"] / 60 if row else np.nan for row in leaving]
        panel.plot(clock_s, p95_min, color="#d55e00", linewidth=1, label="95th percentile")
    mean_min = [row["mean_s"] / 60 if row else np.nan for row in leaving]
    panel.plot(clock_s, mean_min, color="#0072b2", linewidth=2, label="mean" if days > 1 else "that day")
    panel.axhline(findings["free_flow_s"] / 60, color="#5b6675", linestyle="--", linewidth=1, label="free flow")
    panel.set(ylabel="travel time (min)", ylim=(0, None))
    panel.grid(alpha=0.3)
    panel.legend(loc="lower left", ncols=3, fontsize=9)
