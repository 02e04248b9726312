"""A bounded sample of a long recording that has every source in it."""

import numpy as np

from bss_cli.arrays import Real
from bss_cli.audio.recording import Recording
from bss_cli.separation.bearings import direction, end_spectra

_EXCERPT_SECONDS = 2.5
_FADE_SECONDS = 0.05
_MAX_CANDIDATES = 4000
_QUIET = 10 ** (-25 / 10)  # Power, against the loud parts of the recording.


def choose_excerpts(recording: Recording, seconds: float) -> list[slice]:
    """Pieces that add up to `seconds`, in order of time.

    Half are spread evenly over the parts with sound. Each of the others then best represents what those
    chosen so far do not, judged by direction, so that a talker who says little is still learnt.
    """
    size = round(_EXCERPT_SECONDS * recording.rate)
    n_candidates = min(recording.n_samples // size, _MAX_CANDIDATES)
    starts = np.linspace(0, recording.n_samples - size, n_candidates).astype(int)
    described = [_describe(recording.read(slice(start, start + size)), recording.rate) for start in starts]
    power, directions = (np.array(column) for column in zip(*described, strict=True))

    loud = np.quantile(power[power > 0], 0.95) if power.any() else 0
    starts, directions = starts[power >= _QUIET * loud], directions[power >= _QUIET * loud]
    n_excerpts = min(round(seconds / _EXCERPT_SECONDS), len(starts))
    chosen = set(np.linspace(0, len(starts) - 1, (n_excerpts + 1) // 2).round().astype(int))
    likeness = directions @ directions.T
    while len(chosen) < n_excerpts:
        covered = likeness[list(chosen)].max(axis=0)
        gain = np.sum(np.maximum(likeness - covered, 0) ** 2, axis=1)
        gain[list(chosen)] = -1
        chosen.add(gain.argmax())
    return [slice(int(starts[index]), int(starts[index]) + size) for index in sorted(chosen)]


def _describe(audio: Real, rate: int) -> tuple[float, Real]:
    phases = direction(end_spectra(audio, rate))
    return float(np.mean(audio**2)), np.concatenate([phases.real, phases.imag])


def join_excerpts(pieces: list[Real], rate: int) -> Real:
    """End to end, each faded in and out so that no join clicks."""
    n_samples = pieces[0].shape[-1]
    from_edge = np.minimum(np.arange(n_samples), np.arange(n_samples)[::-1]) / (_FADE_SECONDS * rate)
    fade = (np.sin(np.pi / 2 * np.minimum(from_edge, 1)) ** 2).astype(np.float32)
    return np.concatenate([piece * fade for piece in pieces], axis=-1)
