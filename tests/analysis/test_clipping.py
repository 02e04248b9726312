import numpy as np
import pytest

from bss_cli.analysis.clipping import ClippingMeter
from tests.synthetic import make_scene


def test_only_a_clipped_channel_counts_at_whatever_level():
    voice = make_scene().mixture[0]
    limit, tone = np.quantile(np.abs(voice), 0.99), np.sin(0.05 * np.arange(len(voice)))
    coarse = np.round(0.5 * voice)
    audio = np.stack([0.01 * np.clip(voice, -limit, limit), voice, tone, np.sign(tone), coarse, 0 * voice])
    meter = ClippingMeter()
    for piece in np.array_split(audio, 7, axis=1):
        meter.add(piece)
    assert meter.shares() == pytest.approx([0.01, 0, 0, 0, 0, 0], abs=3e-4)
