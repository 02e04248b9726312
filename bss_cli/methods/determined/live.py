"""Online AuxIVA (Taniguchi, Ono, Kawamura and Sagayama, 2014).

Each source's weighted covariance V is a running mean, and each frame renews every demixing row once from it.
Spare channels hold a steady background, as in `auxiva`.
"""

from typing import Literal

import numpy as np

from bss_cli.arrays import Complex, Flags, Real, f32
from bss_cli.core.live import Feed, Live, LiveConfig, Seconds
from bss_cli.core.model import Model
from bss_cli.dsp.whitening import adjoint
from bss_cli.errors import UnsuitableError
from bss_cli.methods.determined import live_kernels as kernels
from bss_cli.methods.determined.auxiva import with_background
from bss_cli.models.demixing import Demixer
from bss_cli.models.live_scene import nearest_bins
from bss_cli.runtime.lanes import COMPLEX, from_blocks, presence, to_blocks, zeros

_FIRST_SPREAD = 1e-2  # Of the covariances before any sound, against the mean power.
_LEAST_POWER = 1e-4  # Of an output, against its mean. It bounds the weight of a quiet frame.


class Config(LiveConfig, frozen=True):
    source_model: Literal["laplace", "gauss"]
    update: Literal["projection", "steering"]
    memory_seconds: Seconds


class LiveAuxiva(Live):
    def __init__(self, feed: Feed, config: Config) -> None:
        super().__init__(feed, config)
        self._config, self._kept = config, self.framing.kept(config.memory_seconds)
        size = feed.n_channels
        demixing = np.tile(np.eye(size, dtype=np.complex64), (self.n_bins, 1, 1))
        spread = _FIRST_SPREAD * demixing[:, None].repeat(size, axis=1)
        if feed.start:
            demixing = self._saved_demixing(feed.start)
            mixing = np.linalg.inv(demixing)
            spread = (mixing @ adjoint(mixing))[:, None].repeat(size, axis=1)  # With these, no row moves.
        self._demixing, self._covariances = to_blocks(demixing, COMPLEX), to_blocks(spread, COMPLEX)
        self._present = presence(self.n_bins)
        self._level, self._n_frames = 0.0, 0

    def _saved_demixing(self, model: Model) -> Complex:
        if (spatial := model.spatial()) is None or spatial.demixing is None:
            raise UnsuitableError("the model holds no demixing matrices for auxiva. Drop --method.")
        rows = spatial.demixing[nearest_bins(self.framing, self.n_bins, spatial, self.feed.start_rate)]
        return with_background(rows / (np.linalg.norm(rows, axis=2, keepdims=True) + f32(1e-20)))

    def separate(self, block: Real, spectrum: Complex, alive: Flags) -> Complex:
        n_sources, config = self.feed.n_sources, self._config
        if not (level := float(np.vdot(spectrum, spectrum).real) / spectrum.size):
            return np.zeros((n_sources, self.n_bins), np.complex64)
        self._n_frames = min(self._n_frames + 1, self.framing.hops_in(config.memory_seconds))
        self._level += (level - self._level) / self._n_frames
        scale = f32(np.sqrt(self._level))
        mixture = to_blocks(spectrum / scale, COMPLEX)

        powers = kernels.output_energies(mixture, self._demixing, self._present) / self.n_bins + _LEAST_POWER
        weights = 1 / np.sqrt(powers) if config.source_model == "laplace" else 1 / powers
        weights[n_sources:] = 1
        images = zeros(mixture.shape, COMPLEX)
        state = self._demixing, self._covariances
        is_steered, channel = config.update == "steering", int(alive.argmax())
        kernels.step(mixture, *state, weights.astype(f32), self._kept, is_steered, channel, images)
        return scale * from_blocks(images[:, :n_sources], self.n_bins).T

    def model(self, alive: Flags) -> Model | None:
        if not self._n_frames:
            return None
        demixing, n_sources = from_blocks(self._demixing, self.n_bins), self.feed.n_sources
        steering = np.linalg.pinv(demixing).mT
        return Demixer(self.framing.settings, demixing[:, :n_sources, alive], steering[:, :n_sources, alive])
