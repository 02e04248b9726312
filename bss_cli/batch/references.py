"""Reading a job's true sources, and scoring its result against them."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bss_cli.arrays import Real
from bss_cli.audio.recording import Recording
from bss_cli.batch.job import Job
from bss_cli.core.estimate import Estimate
from bss_cli.errors import BssError


def read_references(
    job: Job, paths: Sequence[Path], recording: Recording, warn: Callable[[str], None]
) -> Real | None:
    """(sources, channels, samples), with the channels in use and the recording's length."""
    if not paths:
        return None
    from bss_cli.evaluation.datasets.truth import read_sources
    from bss_cli.evaluation.metrics import conform

    signals: dict[str, Real] = {}
    for path, (signal, rate) in zip(paths, read_sources(paths, warn), strict=True):
        if rate != recording.rate:
            raise BssError(f"{path} is at {rate} Hz, but the mixture at {recording.rate}. Resample it.")
        if job.channels and len(signal) >= max(job.channels) and len(signal) > 1:
            signal = signal[[channel - 1 for channel in job.channels]]
        if len(signal) not in (1, recording.n_channels):
            raise BssError(
                f"{path} has {len(signal)} channels. "
                f"A reference needs 1, or the mixture's {recording.n_channels}."
            )
        signals[f"reference {len(signals) + 1} ({path})"] = signal
    n_channels, *others = {len(signal) for signal in signals.values()}
    if others:
        raise BssError("some references are mono and some are not. Give them all in one form.")
    return conform.stack(signals, n_channels, recording.n_samples, warn).astype(np.float32)


def score_pieces(
    job: Job,
    references: Real,
    recording: Recording,
    pieces: list[Estimate],
    row: int,
    warn: Callable[[str], None],
) -> dict[str, Any]:
    """Mono references are held against the dry outputs if there are any, or else the reference microphone."""
    from bss_cli.evaluation.metrics import scoring  # A run without references never needs it.

    score = functools.partial(
        scoring.score, filter_length=job.filter_length, scorer=job.scorer, stoi=job.stoi, rate=recording.rate
    )
    mixture = np.nan_to_num(recording.whole(), posinf=0, neginf=0)
    estimates = np.concatenate([piece.images for piece in pieces], axis=-1)
    if job.request.at_own_microphones:
        from bss_cli.evaluation.metrics.own_microphones import score_at_own_microphones

        scores = score_at_own_microphones(references, estimates[:, 0], mixture, score)
    else:
        if references.shape[1] == 1:
            dry = [piece.dry[:, None] for piece in pieces if piece.dry is not None]
            estimates = np.concatenate(dry, axis=-1) if dry else estimates[:, [row]]
            mixture = mixture[[row]]
        scores = score(references.swapaxes(1, 2), estimates.swapaxes(1, 2), mixture=mixture.T)
    for message in scores.warnings:
        warn(message)
    return scores.as_json()
