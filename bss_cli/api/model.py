"""A learnt model, as a caller sees it."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bss_cli.api.running import Call, File, Result
from bss_cli.arrays import Complex, Real
from bss_cli.core.model import Spatial
from bss_cli.dsp.masks import image_powers, shares
from bss_cli.dsp.stft import Stft, StftSettings
from bss_cli.dsp.whitening import adjoint
from bss_cli.separation.fitted import Fitted

_PLAIN_WINDOW = StftSettings("64ms", "50%", "sine")  # For a model that has no transform of its own.


class Model:
    """What was learnt of a room and its sources. `fit` and `load_model` give one.

    Its arrays have a row for each of `frequencies`, and the sources in the order of the tracks.
    """

    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted
        self.method, self.config, self.rate = fitted.method, fitted.config, fitted.rate
        self.n_channels, self.n_sources, self.names = fitted.n_channels, fitted.n_sources, fitted.names

    def __repr__(self) -> str:
        return f"<Model of {self.n_sources} sources in {self.n_channels} channels, by {self.method}>"

    def apply(self, audio: ArrayLike, rate: int | None = None, **options: Any) -> Result:
        """Separate other audio from the same microphones, with the same source in the same track.

        `rate` is the model's by default. The `options` are those of `separate`.
        """
        return Call(audio, rate or self.rate, model=self._fitted, **options).result()

    def save(self, path: File) -> None:
        """It replaces an earlier model, and no other file."""
        self._fitted.save(Path(path))

    @property
    def frequencies(self) -> Real:
        """In Hz. The band above them is shared out by what the model finds below."""
        return self._stft(0, self._spatial.rate or self.rate).frequencies

    @property
    def demixing(self) -> Complex | None:
        """(bins, sources, channels), each row at any scale. None unless the model is a linear filter."""
        if (demixing := self._spatial.demixing) is None:
            return None
        return demixing @ np.eye(self.n_channels, dtype=np.float32)[self._fitted.usable]

    @property
    def covariances(self) -> Complex | None:
        """(bins, sources, channels, channels), with a trace of one. None if nothing was told apart."""
        if (covariances := self._spatial.covariances) is None:
            return None
        spread = self._fitted.to_all_channels.astype(np.complex64)
        covariances = spread @ covariances[: len(self.frequencies), : self.n_sources] @ adjoint(spread)
        return covariances / (np.einsum("fkii->fk", covariances).real[..., None, None] + np.float32(1e-30))

    def masks(self, audio: ArrayLike, rate: int | None = None, **options: Any) -> Real:
        """(bins, sources, frames): each source's share of the power in `audio`. The rest is noise."""
        result, rows = self.apply(audio, rate, **options), len(self.frequencies)
        stft = self._stft(result.sources.shape[1], result.rate)
        parts = [*result.sources, *([] if result.noise is None else [result.noise])]
        powers = image_powers(np.stack([stft.analyse(np.ascontiguousarray(part.T[:1])) for part in parts]))
        return shares(powers)[:rows, : self.n_sources]

    @cached_property
    def _spatial(self) -> Spatial:
        return self._fitted.model.spatial() or Spatial(_PLAIN_WINDOW)

    def _stft(self, n_samples: int, rate: int) -> Stft:
        """The model's transform, with windows that last as long at `rate`."""
        own_rate, settings = self._spatial.rate or self.rate, self._spatial.stft
        length, hop = (round(size * rate / own_rate) for size in settings.in_samples(own_rate))
        return Stft(length, hop, n_samples, rate, settings.window, self._fitted.bandwidth_at(rate))
