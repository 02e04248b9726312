"""One picture of a separation: the mixture, the sources, and how the method got there."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bss_cli.arrays import Real
from bss_cli.errors import import_extra
from bss_cli.evaluation.reports import spectrogram

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WIDTH_INCHES = 10
ROW_INCHES = 1.6
N_COLUMNS = 900


def draw_result(
    path: Path,
    mixture: Real,
    sources: Real,
    rate: int,
    *,
    title: str,
    convergence: Sequence[float],
    details: Mapping[str, Any],
) -> None:
    """Save spectrograms of `mixture` (samples,) and `sources` (sources, samples), on one scale of level.

    Below them come each source's delay, if `details` holds `tracks`, and the `convergence`, if any.
    """
    tracks = details.get("tracks")
    n_rows = 1 + len(sources) + bool(tracks) + bool(len(convergence))
    figures = import_extra("matplotlib.figure", "report", "--plot")
    figure = figures.Figure((WIDTH_INCHES, 0.6 + ROW_INCHES * n_rows), layout="constrained")
    figure.suptitle(title.encode(errors="replace").decode(), parse_math=False)
    rows = list(figure.subplots(n_rows))

    if len(convergence):
        _draw_convergence(rows.pop(), np.array(convergence, float))
    for axes in rows[:-1]:
        axes.tick_params(labelbottom=False)
    rows[-1].set(xlabel="time (s)", xlim=(0, len(mixture) / rate))
    if tracks:
        _draw_tracks(rows.pop(), tracks)
    image = _draw_spectrograms(rows, np.vstack([mixture, sources]), rate)
    figure.colorbar(image, ax=rows, label="level (dB)", aspect=12 * len(rows), pad=0.015)

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # A file's name may be in any script.
        figure.savefig(path, dpi=110)


def _draw_spectrograms(rows: Sequence["Axes"], signals: Real, rate: int) -> Any:
    extent = (0, signals.shape[1] / rate, 0, spectrogram.top_frequency(rate) / 1000)
    for k, (axes, levels) in enumerate(zip(rows, spectrogram.levels(signals, rate, N_COLUMNS), strict=True)):
        image = axes.imshow(levels, spectrogram.COLOUR_MAP, origin="lower", aspect="auto", extent=extent)
        image.set_clim(-spectrogram.RANGE_DB, 0)
        axes.set_ylabel(f"source {k}\nkHz" if k else "mixture\nkHz")
    return image


def _draw_tracks(axes: "Axes", tracks: Mapping[str, Any]) -> None:
    for k, delays in enumerate(tracks["delay_ms"], 1):
        axes.plot(tracks["seconds"], np.array(delays, float), ".-", markersize=3, label=f"source {k}")
    axes.set_ylabel("delay\nms")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 0.97), ncols=6, frameon=False, borderaxespad=0)
    axes.grid(alpha=0.3)


def _draw_convergence(axes: "Axes", values: Real) -> None:
    axes.plot(np.arange(len(values)) + 1, values, ".-" if len(values) < 30 else "-")
    if values.min() > 0 and values.max() > 20 * values.min():
        axes.set_yscale("log")
    axes.set(xlabel="iteration", ylabel="convergence")
    axes.locator_params("x", integer=True)
    axes.grid(alpha=0.3)
