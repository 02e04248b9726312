"""A method of another package, written against the released `bss_cli.plugin`.

Source K is channel K, a result that no built-in model would give, so a test can tell who made each sample.
"""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from bss_cli.plugin import Estimate, Method, MethodConfig, Problem, StftSettings


class Config(MethodConfig, frozen=True):
    stft: StftSettings
    offers_separator: bool
    moving: bool
    noise: bool
    start: dict[str, Any] | None


def by_channel(audio):
    return np.eye(len(audio), dtype=np.float32)[..., None] * audio


def separate(problem: Problem, config: Config) -> Estimate:
    details = {"mine": {"answer": [4, 2], "seconds": problem.n_samples / problem.rate}}
    if problem.start:  # Take another method's model, and apply it again.
        images = problem.start.separator(problem.audio)
        return dataclasses.replace(problem.start, images=images, details=problem.start.details | details)

    stft = problem.stft(config.stft)
    images = by_channel(stft.synthesise(stft.analyse(problem.audio)))
    problem.progress(1, 1)
    problem.warn(f"called with seed {problem.seed}")
    if config.moving:
        details["moving"] = True
        images = by_channel(problem.audio) / 2  # Unlike what the separator gives.
    if config.noise:
        return Estimate(images / 4, noise=0.75 * problem.audio, separator=lambda audio: by_channel(audio) / 4)
    separator = by_channel if config.offers_separator else None
    return Estimate(images, 7, problem.rng(1).random(7).tolist(), details, None, separator, "a note of mine")


DEFAULTS = Path(__file__).with_name("channels.yaml")
METHOD = Method("channels", "determined", "channel_plugin:separate", "A source per channel", DEFAULTS)
MOVING = dataclasses.replace(METHOD, name="walkers", family="moving")
