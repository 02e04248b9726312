"""Making each hop of a stream fit for a method: finite, without offset, and with its dead channels marked."""

from collections.abc import Callable, Sequence

import numpy as np

from bss_cli.arrays import Flags, Real, f32
from bss_cli.dsp.sliding import Framing

_LOUDEST = 2.0**31  # No format holds more, so such a float is damage.
_FAINTEST = 1e-10  # 200 dB below full scale. The squares of less would be lost in single precision.
_DEAD = 1e-5  # Of the loudest channel's power.
_DYING_SECONDS, _REVIVING_SECONDS = 0.05, 1.5
_OFFSET_SECONDS = 5


class Mender:
    def __init__(self, framing: Framing, numbers: Sequence[int], warn: Callable[[str], None]) -> None:
        """`numbers` are the channels as the user counts them."""
        self._framing, self._numbers, self._warn = framing, numbers, warn
        self.alive: Flags = np.ones(len(numbers), bool)
        self._n_against = np.zeros(len(numbers), int)  # Hops in a row that have contradicted `alive`.
        self._offset, self._n_means = np.zeros((len(numbers), 1), f32), np.zeros((len(numbers), 1), f32)
        self._ramp = np.linspace(0, 1, framing.hop, dtype=f32)
        self._told: set[int | None] = set()
        self._n_hops = 0

    def mend(self, block: Real, *, may_be_gated: bool) -> Real:
        """Channels that `may_be_gated` fall silent on purpose, and are never taken for dead."""
        if not (is_number := np.abs(block) <= _LOUDEST).all():
            block = np.where(is_number, block, self._offset)
            self._tell(None, "some samples are not numbers, or absurdly large, and are taken for silence")
        block = self._centred(block, np.ptp(block, axis=1, keepdims=True) > _FAINTEST)
        if not may_be_gated and block.any():
            self._watch(np.einsum("ct,ct->c", block, block))
        self._n_hops += 1
        return block

    def _centred(self, block: Real, varies: Flags) -> Real:
        """A first mean is mostly sound, so it is believed only as far as it stands out of that."""
        self._n_means = np.minimum(self._n_means + varies, self._framing.hops_in(_OFFSET_SECONDS))
        mean, before = block.mean(axis=1, keepdims=True), self._offset
        if (is_first := varies & (self._n_means == 1)).any():
            before = np.where(is_first, mean * (np.abs(mean) > block.std(axis=1, keepdims=True)), before)
        weight = self._n_means + self._framing.hops_in(_OFFSET_SECONDS / 5)
        self._offset = before + varies * (mean - before) / weight
        return (block - before - self._ramp * (self._offset - before)) * varies

    def _watch(self, powers: Real) -> None:
        framing = self._framing
        self._n_against = (self._n_against + 1) * ((powers > _DEAD * powers.max()) != self.alive)
        needed = np.where(self.alive, framing.hops_in(_DYING_SECONDS), framing.hops_in(_REVIVING_SECONDS))
        if (changes := self._n_against >= needed).any():
            self.alive, self._n_against = self.alive ^ changes, self._n_against * ~changes
            self.alive |= ~self.alive.any() & (powers == powers.max())
            for channel in np.flatnonzero(~self.alive).tolist():
                self._tell(
                    channel, f"channel {self._numbers[channel]} is silent, and is left out while it is"
                )

    def _tell(self, subject: int | None, message: str) -> None:
        if subject not in self._told:
            self._told.add(subject)
            self._warn(f"at {self._n_hops * self._framing.hop / self._framing.rate:.1f} s, {message}")
