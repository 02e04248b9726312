"""The filters that turn one source, as its own microphone hears it, into its bleed at the others.

In each bin, the bleed is a sum over the last few frames of the source, with weights that follow its pose:

    bleed[m, t] = sum over q and l of filters[m, q, l] * pose[q, t] * voice[t - l]

`pose[0]` is 1. The other rows say how the source has moved, and are the same for every bin and microphone.
That is why they can be found anew for each frame, even while others talk.

Shapes: `delayed` is (bins, taps, frames), `filters` (bins, channels, poses, taps), `pose` (poses, frames),
and `errors` and `weights` are (bins, channels, frames).
"""

import numpy as np

from bss_cli.arrays import Complex, Real, f32
from bss_cli.methods.close_mic.leftovers import blur_frames, squared

# Inverse prior variances. Without them, the faint rest in a silent guest's track would be turned up until it
# cancelled a real voice.
_FILTER_PRECISION = 3.0
_PER_TAP = 4.0  # Echoes die away.
_PER_MOVEMENT = 30.0  # Moving changes a filter by less than its size.
_CAUTION = f32(3)  # Overlapping frames and guessed weights make the evidence look stronger than it is.
_ROUNDING = f32(1e-4)  # Keeps the equations solvable in single precision.
_POSE_PRECISION = 10.0
_POOLED_FRAMES = 3


def delay(voice: Complex, n_taps: int) -> Complex:
    """(bins, frames) to (bins, taps, frames)."""
    delayed = np.zeros((len(voice), n_taps, voice.shape[1]), np.complex64)
    for tap in range(min(n_taps, voice.shape[1])):
        delayed[:, tap, tap:] = voice[:, : voice.shape[1] - tap]
    return delayed


def regressors(delayed: Complex, pose: Real) -> Complex:
    """(bins, poses * taps, frames)."""
    return (delayed[:, None] * pose.astype(np.complex64)[:, None]).reshape(len(delayed), -1, pose.shape[1])


def predict(filters: Complex, inputs: Complex) -> Complex:
    """The bleed (bins, channels, frames), from `regressors`."""
    return filters.reshape(*filters.shape[:2], -1) @ inputs


def filter_step(filters: Complex, inputs: Complex, errors: Complex, weights: Real) -> Complex:
    """The change of `filters` that minimises the weighted squares of what they leave, now `errors`."""
    conjugate, flat = inputs.conj(), filters.reshape(*filters.shape[:2], -1)
    normal = np.stack([(conjugate * w[:, None]) @ inputs.mT for w in weights.swapaxes(0, 1)], axis=1)
    diagonal = np.einsum("...ii->...i", normal)
    precisions = _precisions(filters, diagonal.real)
    diagonal += precisions + _ROUNDING * diagonal
    gradient = (weights * errors) @ conjugate.mT - precisions * flat
    return np.linalg.solve(normal, gradient[..., None]).reshape(filters.shape)


def _precisions(filters: Complex, evidence: Real) -> Real:
    """Inverse prior variances (channels, poses * taps), from how large these bins' filters have turned out.

    So a source that keeps still is not given movements that only fit the other sources by chance.
    """
    n_poses, n_taps = filters.shape[2:]
    grid = _FILTER_PRECISION * np.outer([1] + [_PER_MOVEMENT] * (n_poses - 1), _PER_TAP ** np.arange(n_taps))
    usual, sizes = grid.astype(f32).ravel(), squared(filters).reshape(evidence.shape)
    n_measured = np.sum(evidence / (evidence + usual) * (sizes > 0), axis=0)
    return _CAUTION * (n_measured + 1) / (sizes.sum(axis=0) + 1 / usual)


def first_pose(bleed: Complex, errors: Complex, weights: Real, n_movements: int) -> Real:
    """The main ways in which the error of fixed filters changes over time."""
    n_frames = errors.shape[2]
    starts = np.arange(0, n_frames, _POOLED_FRAMES)

    def pooled(values: Complex | Real) -> Real:
        return blur_frames(np.add.reduceat(values.reshape(-1, n_frames), starts, axis=1))

    evidence = pooled(weights * squared(bleed))
    corrections = pooled(weights * bleed.conj() * errors) / (
        evidence + evidence.mean(1, keepdims=True) / 3 + 1
    )
    courses = np.linalg.eigh((corrections.conj().T @ corrections).real)[1].T[::-1][:n_movements]
    pose = np.zeros((1 + n_movements, n_frames), f32)
    pose[0] = 1
    for row, course in zip(pose[1:], courses, strict=False):  # A very short clip has too few.
        row[:] = np.interp(np.arange(n_frames), starts + _POOLED_FRAMES // 2, course) * np.sqrt(len(starts))
    return pose


def better_pose(pose: Real, filters: Complex, delayed: Complex, errors: Complex, weights: Real) -> Real:
    """The pose that minimises the weighted squares over all bins, with neighbouring frames pooled."""
    n_bins, n_channels, n_frames = errors.shape
    effects = [filters[:, :, q] @ delayed for q in range(1, len(pose))]
    weighted = [effect * weights for effect in effects]

    def inner(a: Complex, b: Complex) -> Real:
        parts = (np.ascontiguousarray(z).reshape(n_bins * n_channels, -1).view(f32) for z in (a, b))
        return np.einsum("it,it->t", *parts).reshape(n_frames, 2).sum(axis=1)

    normal = np.array([[inner(a, b) for b in effects] for a in weighted])
    target = np.array([inner(a, errors) for a in weighted]) + (normal * pose[1:]).sum(axis=1)
    normal, target = (blur_frames(blur_frames(values)) for values in (normal, target))
    moved = np.linalg.solve(normal.T + _POSE_PRECISION * np.eye(len(effects)), target.T[..., None])
    return np.vstack([pose[:1], moved[..., 0].T], dtype=f32)
