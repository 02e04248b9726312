"""The order of the separated sources: by direction, and the same in every block of a long recording."""

import numpy as np

from bss_cli.arrays import Complex, Indices, Real
from bss_cli.runtime.parallel import Workers
from bss_cli.separation.bearings import WINDOW_SECONDS, direction, end_spectra

_LONGEST_DELAY = 0.01  # Seconds: microphones 3.4 m apart.
_DELAY_STEPS_PER_SECOND = 128_000
_RECENT_SECONDS = 2.0


def order_of_direction(images: Real, rate: int, workers: Workers | None = None) -> Indices:
    """From the first microphone's side to the last one's: by delay, and for equal delays by level."""
    spectra = end_spectra(images, rate, workers)
    n_steps, reach = (round(_DELAY_STEPS_PER_SECOND * time) for time in (WINDOW_SECONDS, _LONGEST_DELAY))
    correlation = np.roll(np.fft.irfft(direction(spectra), n_steps), reach, axis=-1)[:, : 2 * reach + 1]
    power = np.sum(np.abs(spectra) ** 2, axis=(1, 3)) + 1e-20
    return np.lexsort((power[:, 1] / power[:, 0], -correlation.argmax(axis=1)))


class OrderKeeper:
    """Gives each block's sources the order of the blocks before, for methods that start afresh in each.

    The overlap decides where a source sounds in it. A source that was silent there is known by where it
    was last heard and by its long-term spectrum.
    """

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._previous: tuple[slice, Real] | None = None
        self._directions = np.zeros(())
        self._spectra = np.zeros(())

    def order(self, block: slice, images: Real) -> Indices:
        from scipy.optimize import linear_sum_assignment  # Slow to import, and only needed here.

        spectra = end_spectra(images, self._rate)
        power = np.sum(np.abs(spectra) ** 2, axis=2)  # (sources, bins, frames)
        share = power.sum(axis=(1, 2)) / (power.sum() + 1e-30)
        presence = np.minimum(4 * len(images) * share, 1)[:, None] * min(float(np.mean(images**2)) * 100, 1)
        first, last = self._first_and_last_directions(spectra, power.sum(axis=1), images.shape[-1])
        spectrum = np.sqrt(power.sum(axis=2))

        order = np.arange(len(images))
        if self._previous:
            earlier_block, earlier = self._previous
            overlap = earlier_block.stop - block.start
            before, after = (
                x.reshape(len(images), -1) for x in (earlier[..., -overlap:], images[..., :overlap])
            )
            agreement = before @ after.T / (np.sum(after**2) / len(images) + 1e-2 * after.shape[1])
            likeness = (self._directions @ first.conj().T).real + _unit(self._spectra) @ _unit(spectrum).T
            order = linear_sum_assignment(2 * agreement + likeness * presence.T, maximize=True)[1]

        self._previous = block, images[order]
        self._directions = self._directions + presence[order] * (last[order] - self._directions)
        self._spectra = self._spectra + presence[order] * _unit(spectrum[order])
        return order

    def _first_and_last_directions(self, spectra: Complex, loudness: Real, n_samples: int) -> list[Complex]:
        """Where each source is as its sound in the block begins, and as it ends."""
        heard = np.cumsum(loudness, axis=1) / (loudness.sum(axis=1, keepdims=True) + 1e-30)
        part = min(_RECENT_SECONDS * self._rate / n_samples, 0.5)
        starting, ending = np.roll(heard, 1, axis=1) <= part, heard >= 1 - part
        return [direction(spectra * frames[:, None, None]) for frames in (starting, ending)]


def _unit(rows: Real) -> Real:
    return rows / (np.linalg.norm(rows, axis=-1, keepdims=True) + 1e-30)
