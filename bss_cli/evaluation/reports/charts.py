"""The report's charts, as SVG. A method has the same colour and marker in both."""

import io
import warnings
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from bss_cli.evaluation.reports.trial import Json, marked

_WIDTH_INCHES = 5.7
_MARKERS = "osD^vP*"  # Seven, so that they and the ten colours repeat together only after 70 methods.
_CROWDED = 100  # Mixtures.
_FEW_DOTS = {"markersize": 5.5, "alpha": 0.8}
_MANY_DOTS = {"markersize": 3, "alpha": 0.25, "rasterized": True}  # A browser is slow over so many shapes.


def draw_all(summary: Json) -> dict[str, bytes]:
    """Each chart under its description. There are none without scores."""
    methods = [method for method in summary["methods"] if method["sdr"]]
    if not methods:
        return {}
    return {
        "The SDR of each mixture, by method": _score_distributions(methods, summary["results"]),
        "Mean SDR against solving time": _quality_against_time(methods),
    }


def _score_distributions(methods: list[Json], results: list[Json]) -> bytes:
    axes = _axes(len(methods), "Each mixture, with the median and the middle half")
    for row, method in enumerate(methods):
        own = (result["sdr"] for result in results if result["method"] == method["method"])
        values = [value for value in own if value is not None]
        jitter = np.random.default_rng(0).uniform(-0.17, 0.17, len(values))
        dots = _MANY_DOTS if len(values) > _CROWDED else _FEW_DOTS
        axes.plot(values, row + jitter, **dots, **_style(row, method))
        low, median, high = np.percentile(values, [25, 50, 75])
        axes.barh(row, high - low, 0.55, low, color="0.92", edgecolor="0.6", zorder=1)
        axes.vlines(median, row - 0.275, row + 0.275, color="0.15", zorder=3)
    axes.set_yticks(range(len(methods)), [*map(_title, methods)], parse_math=False)
    axes.use_sticky_edges = False
    axes.set(xlabel="SDR (dB)", ylim=(len(methods) - 0.5, -0.5))
    return _svg(axes)


def _quality_against_time(methods: list[Json]) -> bytes:
    axes = _axes(len(methods), "Quality against time")
    for row, method in enumerate(methods):
        sdr, seconds = method["sdr"], method["seconds"]["median"]
        axes.plot(seconds, sdr["mean"], markersize=7, **_style(row, method))
        if sdr["low"] is not None:
            axes.vlines(seconds, sdr["low"], sdr["high"], color=f"C{row}", alpha=0.5, zorder=1)
    legend = axes.figure.legend(
        axes.lines, [*map(_title, methods)], loc="outside right center", frameon=False
    )
    for text in legend.texts:
        text.set_parse_math(False)
    axes.set(xscale="log", xlabel="median solving time (s)", ylabel="mean SDR and its interval (dB)")
    fastest, slowest = axes.get_xlim()
    axes.set_xlim(fastest / 1.6, slowest * 1.6)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if slowest < 100 * fastest else (1,)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    return _svg(axes)


def _title(method: Json) -> str:
    return marked(method["method"], method["oracle"])


def _style(row: int, method: Json) -> Json:
    """An oracle's marker is hollow."""
    fill = "none" if method["oracle"] else "full"
    return {"color": f"C{row}", "marker": _MARKERS[row % len(_MARKERS)], "fillstyle": fill, "linestyle": ""}


def _axes(n_methods: int, title: str) -> Any:
    axes = Figure((_WIDTH_INCHES, max(3, 1.2 + 0.35 * n_methods)), layout="constrained").subplots()
    axes.set_title(title, loc="left", fontsize="medium")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    return axes


def _svg(axes: Any) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # Labels too long, or in any script.
        axes.figure.savefig(buffer, format="svg", dpi=200, metadata={"Date": None})
    return buffer.getvalue()
