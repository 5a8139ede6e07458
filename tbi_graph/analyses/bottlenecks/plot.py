"""Plot coverage against run time for each method, as in the paper's Figures 5 to 7."""

from pathlib import Path
from typing import Any

from tbi_graph.exports.files import writing

_SYMBOLS = {"epsilon": "ε", "theta": "θ", "ratio": "congestion ratio", "window": "w (s)", "tau": "τ", "beta": "β"}
_LOOKS = {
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


def plot_tradeoffs(path: Path, findings: dict[str, Any]) -> None:
    """One column of panels for each swept parameter, after one panel for the chosen settings."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import PercentFormatter

    swept = list(dict.fromkeys(row["parameter"] for row in findings["sweeps"]))
    figure = Figure(figsize=(max(3.3 * (len(swept) + 1), 7), 6.6 if swept else 4.5), layout="constrained")
    axes = figure.subplots(2 if swept else 1, len(swept) + 1, squeeze=False)
    for row in findings["methods"]:
        colour, marker = _LOOKS[row["method"]]
        axes[0, 0].plot(row["select_s"], row["coverage"], marker, color=colour, markersize=8, label=row["method"])
    axes[0, 0].set(title="At the chosen settings", xscale="log", xlabel="selection time (s)", ylabel="coverage ratio")
    for (trade, trend), name in zip(axes.T[1:], swept, strict=True):
        for method, (colour, marker) in _LOOKS.items():
            rows = [row for row in findings["sweeps"] if (row["parameter"], row["method"]) == (name, method)]
            coverage, look = [row["coverage"] for row in rows], {"color": colour, "marker": marker, "linewidth": 1}
            trade.plot([row["select_s"] for row in rows], coverage, **look)
            trend.plot([row["value"] for row in rows], coverage, **look)
        trade.set(
            title=f"Sweeping {_SYMBOLS[name]}",
            xscale="log",
            xlim=axes[0, 0].get_xlim() if name == "beta" else None,
            xlabel="selection time (s)",
        )
        trend.set(xlabel=_SYMBOLS[name])
    for panel in axes.flat:
        panel.yaxis.set_major_formatter(PercentFormatter(1))
        panel.tick_params(axis="x", which="minor", labelbottom=False)
        panel.grid(alpha=0.3)
    axes[-1, 0].legend(*axes[0, 0].get_legend_handles_labels(), loc="center" if swept else "best", frameon=not swept)
    if swept:
        axes[1, 0].set_axis_off()
        axes[1, 1].set_ylabel("coverage ratio")
    with writing(path) as scratch:
        figure.savefig(scratch, dpi=110)
