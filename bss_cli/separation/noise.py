"""What the sources leave of the recording, kept so that all the files add up to it."""

import dataclasses

import numpy as np

from bss_cli.arrays import Real, f32
from bss_cli.core.estimate import Estimate


def set_noise_aside(estimate: Estimate, recording: Real, max_reduction_db: float | None) -> Estimate:
    """With a limit, each source gets back an equal and steady share of the noise, which cannot pump."""
    noise = estimate.leftover(np.nan_to_num(recording, nan=0, posinf=0, neginf=0))
    if max_reduction_db is None:
        return dataclasses.replace(estimate, noise=noise)
    kept = f32(10 ** (-max_reduction_db / 20)) * noise
    at_own_microphones = estimate.images.shape[1] < len(recording)
    share = kept[:, None] if at_own_microphones else kept / f32(len(estimate.images))
    return dataclasses.replace(estimate, images=estimate.images + share, noise=noise - kept)
