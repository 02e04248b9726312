"""Who to expect at a point, from who owns the rest of the spectrogram.

Below 1 kHz, where speech has most of its energy, microphones a hand apart tell little about direction.
These cues carry what is known elsewhere down to there. Masks and scores are (bins, sources, frames).
"""

from typing import NamedTuple

import numpy as np

from bss_cli.analysis.echo import echo
from bss_cli.arrays import Real, f32
from bss_cli.config import NonNegative, Settings
from bss_cli.dsp.masks import average_bins
from bss_cli.dsp.nmf import FLOOR, Spectra
from bss_cli.dsp.stft import Stft
from bss_cli.methods.moving.activity import echo_memory, salience
from bss_cli.methods.moving.directions import bell
from bss_cli.methods.moving.evidence import sum_bins, vote
from bss_cli.methods.moving.harmonics import Harmonics
from bss_cli.runtime.parallel import slices

# Hz from the point. Nearer bins share its window's main lobe, and would only repeat its own mask.
_BELOW, _ABOVE, _FAR_ABOVE = (-500, -60), (60, 500), (500, 2000)
_NEW_SHARE = 0.3  # A point's own power counts this much against the echo that reaches it.
_COMPONENTS = 8
_FIRST_FIT, _LATER_FITS = 10, 3  # Iterations.
_PITCH_REACH = 1600.0  # Hz
_FORMANT_RADIUS = 300.0  # Hz. Levelling over this keeps one loud harmonic from choosing the pitch.

# Frames are compared in bands that widen with frequency, as formants do.
_BAND_CENTRES = np.array([0, 400, 800, 1300, 2000, 3000, 4500, 7000])
_BAND_WIDTHS = np.array([280, 280, 330, 450, 600, 900, 1400, 2000])
_COMPRESSION = 0.3
_COMMON = 0.8  # How much of the mean spectrum is taken out before frames are compared.
_SELECTIVITY = 12.0
_SPAN_SECONDS = 12.0  # Frames are compared within spans of at most this, which bounds the cost.


class SpectralWeights(Settings, frozen=True):
    echo: NonNegative
    below: NonNegative
    above: NonNegative
    far_above: NonNegative
    spectra: NonNegative
    pitch: NonNegative
    similar_frames: NonNegative


class _Patch(NamedTuple):
    bins: slice
    frames: slice
    taper: Real  # (bins, 1, 1)
    likeness: Real  # (frames, frames); each column adds up to one


class SpectralCues:
    def __init__(self, power: Real, stft: Stft, n_sources: int, rng: np.random.Generator) -> None:
        """`power` is the mixture's, (bins, frames)."""
        self._power, self._memory = power[:, None], echo_memory(stft)
        self._salience = salience(power, self._memory)[:, None]
        self._bin_width = stft.rate / stft.length
        self._spectra = Spectra.random((n_sources, *power.shape), _COMPONENTS, rng)
        self._iterations = _FIRST_FIT
        envelope = average_bins(power ** f32(0.4), round(_FORMANT_RADIUS / self._bin_width)) + f32(FLOOR)
        self._harmonics = Harmonics(power / envelope ** f32(1.25), stft.frequencies, _PITCH_REACH)
        self._amplitude = self._power ** f32(_COMPRESSION)
        self._patches = _compare_frames(self._amplitude[:, 0], stft)

    def scores(self, masks: Real, weights: SpectralWeights) -> Real:
        scores, salient = np.zeros_like(masks), masks * self._salience
        new = f32(_NEW_SHARE / masks.shape[1]) * self._power
        vote(scores, echo(masks * self._power, self._memory) + new, weights.echo)
        for band, weight in (_BELOW, weights.below), (_ABOVE, weights.above), (_FAR_ABOVE, weights.far_above):
            lowest, highest = (int(hertz / self._bin_width) for hertz in band)
            vote(scores, sum_bins(salient, lowest, highest) + self._salience / 2, weight)
        vote(scores, self._by_spectra(salient), weights.spectra)
        vote(scores, self._by_similar_frames(masks), weights.similar_frames)
        combs = self._harmonics.combs(masks.swapaxes(0, 1), weights.pitch).swapaxes(0, 1)
        scores[: len(combs)] += combs
        return scores

    def _by_spectra(self, salient: Real) -> Real:
        self._spectra.fit(salient.swapaxes(0, 1), self._iterations)
        self._iterations = _LATER_FITS
        return np.ascontiguousarray(self._spectra.values.swapaxes(0, 1))

    def _by_similar_frames(self, masks: Real) -> Real:
        """A talker repeats sounds, so a point belongs to whoever owns it in the frames that sound alike."""
        owned, expected = masks * self._amplitude, np.zeros_like(masks)
        for bins, frames, taper, likeness in self._patches:
            part = owned[bins, :, frames]
            pooled = part.reshape(-1, len(likeness)) @ likeness
            expected[bins, :, frames] += taper * pooled.reshape(part.shape)
        return expected


def _compare_frames(amplitude: Real, stft: Stft) -> list[_Patch]:
    tapers = bell(stft.frequencies, _BAND_CENTRES, _BAND_WIDTHS) + f32(FLOOR)
    tapers /= tapers.sum(axis=1, keepdims=True)
    n_spans = int(stft.n_samples / stft.rate / _SPAN_SECONDS) + 1
    patches = []
    for frames in slices(stft.n_frames, -(-stft.n_frames // n_spans)):
        times = stft.times[frames]
        apart = np.abs(times[:, None] - times) > 0.6 * stft.length / stft.rate
        for taper in tapers.T:
            if len(inside := np.flatnonzero(taper > 0.03)):
                bins = slice(inside[0], inside[-1] + 1)
                shapes = _unit_columns(amplitude[bins, frames] * taper[bins, None])
                shapes = _unit_columns(shapes - f32(_COMMON) * shapes.mean(axis=1, keepdims=True))
                likeness = np.exp(f32(_SELECTIVITY) * (shapes.T @ shapes - 1)) * apart
                likeness /= likeness.sum(axis=0) + f32(FLOOR)
                patches.append(_Patch(bins, frames, taper[bins, None, None], likeness))
    return patches


def _unit_columns(matrix: Real) -> Real:
    return matrix / (np.linalg.norm(matrix, axis=0) + f32(FLOOR))
