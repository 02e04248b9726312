"""Which classes of a separation are voices, by their own sound and never by their level."""

from collections.abc import Iterable

import numpy as np

from bss_cli.analysis.speech import SPEECH, hear, is_talking
from bss_cli.arrays import Real
from bss_cli.core.problem import Problem

_ALIKE = 0.6  # Of the weakest voice's likeness. Noise that some speech has leaked into stays under this.
_ONE_VOICE = 0.25  # Bands of one talker keep time by 0.27 to 0.56, and a talker and a noise by under 0.15.


def wants_speech(problem: Problem, images: Iterable[Real]) -> bool:
    """Unless the user has said, whether someone talks in any of the images."""
    if problem.wanted == "auto":
        return any(is_talking(image[0], problem.rate) for image in images)
    return problem.wanted == "speech"


def pick_voices(images: Real, rate: int) -> Real:
    """All but the class that is least like speech. If that is a voice or part of one, it joins the closest.

    With no noise from a place, the spare class takes part of a talker, or a talker who was not asked for.
    """
    heard = [hear(image[0], rate) for image in images]
    *kept, spare = sorted(range(len(images)), key=lambda k: -heard[k].likeness())
    voices = images[kept]
    together = [heard[spare].keeps_time_with(heard[k]) for k in kept]
    is_voice = heard[spare].score() > SPEECH and heard[spare].likeness() > _ALIKE * heard[kept[-1]].likeness()
    if is_voice or max(together) > _ONE_VOICE:
        voices[np.argmax(together)] += images[spare]
    return voices
