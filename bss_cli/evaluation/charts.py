"""The report's charts, as SVG."""

import io
import warnings
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from bss_cli.evaluation.trial import Json, marked

WIDTH_INCHES = 5.6


def draw_all(summary: Json) -> dict[str, bytes]:
    """Each chart under its description. There are none without scores."""
    if not any(method["sdr"] for method in summary["methods"]):
        return {}
    return {
        "The SDR of each mixture, by method": _score_distributions(summary),
        "Mean SDR against solving time": _quality_against_time(summary),
    }


def _score_distributions(summary: Json) -> bytes:
    """Each method's SDR: a dot per mixture, and a box over the middle half."""
    methods = summary["methods"]
    axes = _axes(len(methods))
    for row, method in enumerate(methods):
        own = (result for result in summary["results"] if result["method"] == method["method"])
        values = [result["sdr"] for result in own if result["sdr"] is not None]
        if values:
            jitter = np.random.default_rng(0).uniform(-0.17, 0.17, len(values))
            faint = len(values) > 100
            axes.plot(
                values,
                row + jitter,
                ".",
                color=f"C{row}",
                alpha=0.2 if faint else 0.7,
                markeredgewidth=0,
                markersize=8,
            )
            low, median, high = np.percentile(values, [25, 50, 75])
            axes.barh(row, high - low, 0.5, low, fill=False, edgecolor="0.3", zorder=3)
            axes.vlines(median, row - 0.25, row + 0.25, color="black", linewidth=2, zorder=3)
    labels = [marked(method["method"], method["oracle"]) for method in methods]
    axes.set_yticks(range(len(methods)), labels, parse_math=False)
    axes.use_sticky_edges = False
    axes.set(xlabel="SDR of each mixture (dB)", ylim=(len(methods) - 0.5, -0.5))
    return _svg(axes)


def _quality_against_time(summary: Json) -> bytes:
    """Each method's mean SDR and its interval, against its median solving time."""
    axes = _axes(len(summary["methods"]))
    for row, method in enumerate(summary["methods"]):
        if sdr := method["sdr"]:
            seconds, label = method["seconds"]["median"], marked(method["method"], method["oracle"])
            axes.plot(seconds, sdr["mean"], "x" if method["oracle"] else "o", color=f"C{row}")
            if sdr["low"] is not None:
                axes.vlines(seconds, sdr["low"], sdr["high"], color=f"C{row}")
            axes.annotate(label, (seconds, sdr["mean"]), (6, 3), textcoords="offset points", parse_math=False)
    axes.set(xscale="log", xlabel="median solving time (s)", ylabel="mean SDR (dB)")
    fastest, slowest = axes.get_xlim()
    axes.set_xlim(fastest / 1.6, slowest * 2.2)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    return _svg(axes)


def _axes(n_methods: int) -> Any:
    axes = Figure((WIDTH_INCHES, max(2.8, 1 + 0.4 * n_methods)), layout="constrained").subplots()
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    return axes


def _svg(axes: Any) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # A label may be in any script.
        axes.figure.savefig(buffer, format="svg", metadata={"Date": None})
    return buffer.getvalue()
