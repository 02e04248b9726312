"""Which tracks hold a voice, and the mix in which those are equally loud."""

import math
from collections.abc import Sequence

import numpy as np

from bss_cli.audio.recording import Recording
from bss_cli.delivery.loudness import Profile, as_power
from bss_cli.delivery.signals import mixed

# Below the loudest track. Between the two, a quiet talker must be told from hiss and from others' leaks.
_SURELY_A_VOICE_LU, _NEVER_A_VOICE_LU = 20, 40
_STEADY_DB = 3  # Hiss and hum move less than this from block to block.
_LEADING_SHARE = 0.2  # Of its own loud moments, in which a talker's track is the loudest. A leak never is.


def find_voices(profiles: Sequence[Profile]) -> list[bool]:
    """Whether each track holds a sound of its own, which it makes sense to lift."""
    levels = [profile.loudness() for profile in profiles]
    blocks = np.stack([profile.blocks() for profile in profiles])

    def is_voice(k: int) -> bool:
        if levels[k] == -math.inf or (below := max(levels) - levels[k]) > _NEVER_A_VOICE_LU:
            return False
        quiet, loud = np.quantile(blocks[k], [0.1, 0.99])
        leads = blocks.argmax(axis=0)[blocks[k] >= as_power(levels[k]) / 2] == k
        is_own = loud > quiet * 10 ** (_STEADY_DB / 10) and leads.mean() > _LEADING_SHARE
        return bool(below < _SURELY_A_VOICE_LU or is_own)

    return [is_voice(k) for k in range(len(profiles))]


def balanced(tracks: Sequence[Recording], profiles: Sequence[Profile], voices: Sequence[bool]) -> Recording:
    """The sum, with each voice as loud as the loudest. Other tracks keep their levels."""
    levels = [profile.loudness() for profile in profiles]
    lifts = [max(levels) - own if is_voice else 0 for own, is_voice in zip(levels, voices, strict=True)]
    return mixed(tracks, [10 ** (lift / 20) for lift in lifts])
