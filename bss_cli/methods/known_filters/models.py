"""The two models of a mixture with known filters: exact in time, or one product per STFT bin.

Both scale each source's filters to unit energy per channel, so that the gain at which a response was
recorded does not decide how much of the mixture its source takes. Equation numbers are those of Kowalski,
Vincent and Gribonval (2010).
"""

import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem
from bss_cli.dsp.convolution import Convolver
from bss_cli.dsp.frame import TightFrame
from bss_cli.dsp.stft import StftSettings, fast_length
from bss_cli.errors import UnsuitableError

# Power gains of filters whose mean is 1. The first guards divisions. Below the second a source is faded out,
# since undoing the filters there would mostly amplify the model's error.
MIN_POWER = 1e-6
_FAINT_POWER = 1e-3


class Wideband:
    """x = A * s (equation 2), on a circle that is longer than the recording by the filters and a window.

    The sources fill the circle, while the mixture is known only for the recording's own samples. So sound
    that began before a cut, or rings on after one, is explained like any other.
    """

    def __init__(self, problem: Problem, settings: StftSettings) -> None:
        self.filters, self._gains = _unit_filters(problem)
        self.mixture = problem.audio
        self.n_samples = problem.n_samples
        stft = problem.stft(settings)
        self.frame = TightFrame(stft, self.n_samples + self.filters.shape[-1] + stft.length, problem.workers)
        self.convolver = Convolver(self.frame.period, problem.workers)
        self.response = self.convolver.response(self.filters.swapaxes(0, 1))

    def mix(self, sources: Real) -> Real:
        """(sources, period) to (channels, samples)."""
        return self.convolver.apply(self.response, sources)[:, : self.n_samples]

    def sources_of(self, images: Real) -> Real:
        """The sources of (sources, period) whose images come closest to these."""
        responses = self.response.swapaxes(0, 1)
        spectra = [
            np.sum(response.conj() * self.convolver.spectra(image), axis=0)
            for response, image in zip(responses, images, strict=True)
        ]
        return self.convolver.signals(spectra / (np.sum(np.abs(responses) ** 2, axis=1) + _FAINT_POWER))

    def estimate(self, sources: Real, history: list[float]) -> Estimate:
        """The result for sources of (sources, period)."""
        spectra = self.convolver.spectra(sources)
        images = [
            self.convolver.signals(self.response[:, index] * spectrum)[:, : self.n_samples]
            for index, spectrum in enumerate(spectra)
        ]
        dry = (sources[:, : self.n_samples] / self._gains).astype(np.float32)
        return Estimate(np.stack(images), len(history), history, dry=dry)


class Narrowband:
    """x(t, f) = A(f) s(t, f) (equation 6), with `mixing` of (bins, channels, sources).

    That holds only for filters that gather round time zero, so each source is estimated as it arrives,
    delayed to its filter's strongest tap, and moved back afterwards.

    With `taper`, each tap counts only as far as a window overlaps itself at that lag, which gives the A(f) of
    least error for a white source. With `normalise`, the columns of A(f) have unit length. Otherwise a
    penalty favours whichever source the room happens to amplify in that bin, wherever the sound comes from.
    """

    def __init__(self, problem: Problem, settings: StftSettings, *, taper: bool, normalise: bool) -> None:
        self._filters, self._gains = _unit_filters(problem)
        self._delays = np.sum(self._filters**2, axis=1).argmax(axis=-1)
        self._workers = problem.workers
        self._stft = problem.stft(settings)
        self.mixture = self._stft.analyse(problem.audio)

        mixing = self._response(self._tapered_filters() if taper else self._filters)
        power = np.sum(np.abs(mixing) ** 2, axis=1)
        lengths = np.sqrt(power + MIN_POWER) if normalise else np.ones_like(power)
        self.mixing = mixing / lengths[:, None]
        self._output_gains = power / (power + _FAINT_POWER) / lengths

    def _tapered_filters(self) -> Real:
        length = self._stft.length
        overlap = np.fft.irfft(np.abs(np.fft.rfft(self._stft.analysis_window, 2 * length)) ** 2)
        lags = np.abs(np.arange(self._filters.shape[-1]) - self._delays[:, None, None])
        return self._filters * overlap[np.minimum(lags, length)] / overlap[0]

    def _response(self, filters: Real) -> Complex:
        """The Fourier transform of the whole filters at the centre of each bin, less their delays."""
        length = self._stft.length
        n_windows = -(-filters.shape[-1] // length)
        response = np.fft.rfft(filters, n_windows * length)[..., ::n_windows]
        advance = np.exp(2j * np.pi * self._delays[:, None, None] * np.fft.rfftfreq(length))
        return np.ascontiguousarray((response * advance).T, np.complex64)

    def estimate(self, sources: Complex, history: list[float]) -> Estimate:
        """The result for sources of (bins, sources, frames)."""
        arriving = self._stft.synthesise(sources * self._output_gains[..., None])
        n_samples = arriving.shape[1]
        convolver = Convolver(fast_length(n_samples + self._filters.shape[-1]), self._workers)
        images, dry = [], []
        for signal, filters, delay in zip(arriving, self._filters, self._delays, strict=True):
            image = convolver.apply(convolver.response(filters[:, None]), signal[None])
            images.append(image[:, delay : delay + n_samples])
            dry.append(np.pad(signal, (0, delay))[delay:])
        return Estimate(np.stack(images), len(history), history, dry=(dry / self._gains).astype(np.float32))


def longest_history(histories: Real) -> list[float]:
    """The worst measure at each iteration, from rows that are NaN once their chunk of bins has stopped."""
    worst = np.fmax.reduce(histories)
    return worst[~np.isnan(worst)].tolist()


def history_row(history: list[float], iterations: int) -> Real:
    """One chunk's row for `longest_history`."""
    return np.pad([history], [(0, 0), (0, iterations - len(history))], constant_values=np.nan)


def _unit_filters(problem: Problem) -> tuple[Real, Real]:
    """The scaled filters, and the gains of (sources, 1) that they were divided by."""
    if problem.filters is None:
        raise UnsuitableError("this method needs the mixing filters. Give --filter once per source.")
    gains = np.sqrt(np.sum(problem.filters.astype(float) ** 2, axis=(1, 2)) / problem.n_channels)
    if not gains.all():
        raise UnsuitableError(
            f"the filter of source {gains.argmin() + 1} is silent on the channels in use. Leave it out."
        )
    return (problem.filters / gains[:, None, None]).astype(np.float32), gains[:, None]
