"""Plot coverage against run time for each method, as in the paper's Figures 5 to 7."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from tbi_graph.exports.files import writing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from tbi_graph.runs.run import Run

_SYMBOLS = {"epsilon": "ε", "theta": "θ", "ratio": "congestion ratio", "window": "w (s)", "tau": "τ", "beta": "β"}
_COLOUR_AND_MARKER = {
    "exact": ("#000000", "*"),
    "BF": ("#0072B2", "o"),
    "SG": ("#56B4E9", "s"),
    "CG": ("#D55E00", "^"),
    "CB": ("#E69F00", "v"),
    "topKM": ("#CC79A7", "D"),
    "volume": ("#888888", "x"),
    "speed": ("#888888", "+"),
    "delay": ("#009E73", "P"),
}
_COLUMN_WIDTH_IN = 3.3
_LEAST_WIDTH_IN = 7
_ONE_ROW_HEIGHT_IN = 4.5
_TWO_ROWS_HEIGHT_IN = 6.6
_DOTS_PER_IN = 110


def plot_tradeoffs(path: Path, run: "Run") -> None:
    """Save a comparison as a picture: a panel for the chosen settings, then a column for each swept parameter."""
    from matplotlib.figure import Figure

    findings = run.findings
    swept = list(dict.fromkeys(row["parameter"] for row in findings["sweeps"]))
    columns = len(swept) + 1
    width_in = max(_COLUMN_WIDTH_IN * columns, _LEAST_WIDTH_IN)
    height_in = _TWO_ROWS_HEIGHT_IN if swept else _ONE_ROW_HEIGHT_IN
    figure = Figure(figsize=(width_in, height_in), layout="constrained")
    panels = figure.subplots(2 if swept else 1, columns, squeeze=False)

    chosen_panel = panels[0, 0]
    _plot_chosen_settings(chosen_panel, findings["methods"])
    for column, parameter in enumerate(swept, 1):
        by_time, by_value = panels[:, column]
        _plot_sweep(by_time, by_value, parameter, findings["sweeps"])
        if parameter == "beta":
            by_time.set_xlim(chosen_panel.get_xlim())
    for panel in panels.flat:
        _format_axes(panel)

    handles, labels = chosen_panel.get_legend_handles_labels()
    if swept:
        spare_panel = panels[1, 0]
        spare_panel.legend(handles, labels, loc="center", frameon=False)
        spare_panel.set_axis_off()
        panels[1, 1].set_ylabel("coverage ratio")
    else:
        chosen_panel.legend(handles, labels, loc="best", frameon=True)
    with writing(path) as scratch:
        figure.savefig(scratch, dpi=_DOTS_PER_IN)


def _plot_chosen_settings(panel: "Axes", methods: list[dict[str, Any]]) -> None:
    """Draw a point for each method, at its selection time and its coverage."""
    for row in methods:
        colour, marker = _COLOUR_AND_MARKER[row["method"]]
        panel.plot(row["select_s"], row["coverage"], marker, color=colour, markersize=8, label=row["method"])
    panel.set(title="At the chosen settings", xscale="log", xlabel="selection time (s)", ylabel="coverage ratio")


def _plot_sweep(by_time: "Axes", by_value: "Axes", parameter: str, sweeps: list[dict[str, Any]]) -> None:
    """Draw each method's coverage in one parameter's sweep, against selection time and against the parameter."""
    for method, (colour, marker) in _COLOUR_AND_MARKER.items():
        rows = [row for row in sweeps if row["parameter"] == parameter and row["method"] == method]
        coverage = [row["coverage"] for row in rows]
        by_time.plot([row["select_s"] for row in rows], coverage, color=colour, marker=marker, linewidth=1)
        by_value.plot([row["value"] for row in rows], coverage, color=colour, marker=marker, linewidth=1)
    by_time.set(title=f"Sweeping {_SYMBOLS[parameter]}", xscale="log", xlabel="selection time (s)")
    by_value.set(xlabel=_SYMBOLS[parameter])


def _format_axes(panel: "Axes") -> None:
    """Show coverage as a percentage, over a faint grid."""
    from matplotlib.ticker import PercentFormatter

    panel.yaxis.set_major_formatter(PercentFormatter(1))
    panel.tick_params(axis="x", which="minor", labelbottom=False)
    panel.grid(alpha=0.3)
