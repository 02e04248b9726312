"""Weighted prediction error (Nakatani, Yoshioka, Kinoshita, Miyoshi and Juang, 2010).

Late reverberation is the part of a frame that earlier frames predict. Each bin has its own least-squares
predictor, in which a frame counts by the inverse of the dry sound's variance, so that the pauses teach most.
"""

from dataclasses import dataclass

import numpy as np

from bss_cli.arrays import Complex, Real, f32
from bss_cli.dsp import cholesky
from bss_cli.dsp import prediction_kernels as kernels
from bss_cli.runtime.lanes import NARROW_COMPLEX, NARROW_REAL, NARROW_WIDTH, Blocks, from_blocks, to_blocks
from bss_cli.runtime.parallel import Workers, slices

LOADING = 1e-5  # Of the diagonal of the normal equations. It bounds their condition for single precision.
_TINY = f32(1e-12)


@dataclass(frozen=True)
class Prediction:
    """Predicts each frame from `taps` earlier ones, the latest of which lies `delay` frames back."""

    taps: int
    delay: int
    iterations: int
    floor: float = 1e-10  # Of the variance, as a share of the bin's mean.
    smoothing: float = 0.0  # The weight of each neighbouring frame in the variance.
    caution: float = 0.0  # A tap is dropped unless it predicts this many times what chance would.

    def subtract(self, target: Complex, history: Complex, workers: Workers) -> None:
        """Take out of one spectrogram what the past of another, or its own, predicts."""

        def solve(bins: slice) -> None:
            now, past = (to_blocks(one[bins].swapaxes(1, 2), NARROW_COMPLEX)[0] for one in (target, history))
            errors = from_blocks(self._errors(now, past)[None], bins.stop - bins.start)
            target[bins] = errors.swapaxes(1, 2)

        workers.map(solve, slices(len(target), NARROW_WIDTH))

    def _errors(self, target: Blocks, history: Blocks) -> Blocks:
        step = history.shape[1]
        silence = np.zeros((self.taps + self.delay - 1, step), NARROW_COMPLEX)
        problem = np.concatenate([silence, history]).ravel(), step, self.taps * step, target
        errors, power = np.empty_like(target), _power(target)
        level = power.mean(axis=0)
        for _ in range(self.iterations):
            sums = kernels.correlate(*problem, self._weights(power, level))
            kernels.subtract(*problem, self.solved(sums, step, *target.shape), errors, _as_lanes(power))
        return errors

    def sums(self, target: Blocks, history: Blocks, predictor: Blocks | None, level: Real) -> Blocks:
        """The normal equations of one block of bins, weighted by what an earlier `predictor` leaves.

        The arrays are as the kernels have them, and `level` is each bin's mean power.
        """
        problem, power = (history, target.shape[1], self.taps * target.shape[1], target), _power(target)
        if predictor is not None:
            kernels.subtract(*problem, predictor, np.empty_like(target), _as_lanes(power))
        return kernels.correlate(*problem, self._weights(power, level))

    def solved(self, sums: Blocks, step: int, n_frames: float, n_targets: int) -> Blocks:
        """The predictor, in the place of its `sums`."""
        # A target's row then says how much each value of the past predicts that the later ones did not.
        cholesky.factor(sums, self.taps * step, f32(LOADING))
        if self.caution:
            self._shrink(sums, step, n_frames, n_targets)
        cholesky.substitute(sums, self.taps * step)
        return sums

    def _weights(self, power: Real, level: Real) -> Blocks:
        return _as_lanes(1 / (self._smoothed(power) + (f32(self.floor) * level + _TINY)))

    def _smoothed(self, power: Real) -> Real:
        if not self.smoothing:
            return power
        padded = np.pad(power, ((1, 1), (0, 0)))
        return power + f32(self.smoothing) * (padded[:-2] + padded[2:])

    def _shrink(self, sums: Blocks, step: int, n_frames: float, n_targets: int) -> None:
        """Scale each tap by how far it beats chance. So each bin gets the length that its echo needs."""
        order = self.taps * step
        targets = np.arange(order, order + n_targets)
        rows = sums[order : order + n_targets, :order]
        gained = (rows["real"] ** 2 + rows["imag"] ** 2).sum(axis=0)
        left = sums["real"][targets, targets].sum(axis=0) - gained.sum(axis=0)
        by_tap = gained.reshape(self.taps, step, NARROW_WIDTH).mean(axis=1)
        scale = np.clip(1 - self.caution * left / n_frames / (by_tap + _TINY), 0, 1).repeat(step, axis=0)
        rows["real"] *= scale
        rows["imag"] *= scale


def _power(frames: Blocks) -> Real:
    """(frames, bins), in the mean over the channels."""
    power = sum(np.einsum("tcw,tcw->tw", frames[part], frames[part]) for part in ("real", "imag"))
    return np.ascontiguousarray(power / f32(frames.shape[1]))


def _as_lanes(rows: Real) -> Blocks:
    return rows.view(NARROW_REAL).ravel()
