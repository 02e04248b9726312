"""The covariances and cues of `walking`, with whole matrices and a kernel over all pairs of frames."""

import numpy as np


def _outer(vectors):
    """(channels, frames) to (frames, channels, channels)."""
    return np.einsum("it,jt->tij", vectors, vectors.conj())


def _normalised(matrices, loading):
    size = matrices.shape[-1]
    return size * matrices / np.trace(matrices, axis1=1, axis2=2)[:, None, None] + loading * np.eye(size)


def _summed(kernel, weights, vectors):
    return np.tensordot(kernel * weights, _outer(vectors), 1)


def _fit(shapes, vectors):
    size = len(vectors)
    distance = np.einsum("it,tij,jt->t", vectors.conj(), np.linalg.inv(shapes), vectors).real / size
    return -size * np.log(distance) - np.linalg.slogdet(shapes)[1], distance


def _lags(n_frames):
    return np.abs(np.arange(n_frames)[:, None] - np.arange(n_frames))


def held_out_fits(unit, weights, turn, memories, gap, borrowed, carried, loading):
    n_bins, size, n_frames = unit.shape
    lags = _lags(n_frames)
    long, short, endless = ((lags >= gap) * float(memory) ** (lags - gap) for memory in (*memories, 1))
    above = np.tile(np.eye(size), (n_frames, 1, 1))
    fits = np.empty((3, n_bins, n_frames))
    for f in reversed(range(n_bins)):
        phases = np.exp(1j * turn * f)
        steered = phases * unit[f]
        fits[0, f], distance = _fit(above, steered)
        slow = _normalised(_summed(long, weights[f] / distance, steered) + borrowed[0] * above, loading)
        _, distance = _fit(slow, steered)
        local = _summed(short, weights[f] / distance, steered) + borrowed[1] * slow
        fits[1, f], _ = _fit(_normalised(local, loading), steered)
        lasting = _summed(endless, weights[f] / distance, unit[f]) + borrowed[2] * above * _outer(
            phases.conj()
        )
        fits[2, f], _ = _fit(_normalised(lasting, loading), unit[f])
        above = carried * above + (1 - carried) * slow
    return fits


def wiener_filter(mixture, weights, variances, noise, turns, memories, lasting, loading):
    """`noise` is (bins, channels, channels)."""
    lags = _lags(mixture.shape[-1])
    images = np.empty((len(turns), *mixture.shape), complex)
    for f, heard in enumerate(mixture):
        covariances = []
        for k, phases in enumerate(np.exp(1j * turns * f)):
            kernel = float(memories[k]) ** np.maximum(lags - 1, 0) + lasting
            shape = _normalised(_summed(kernel, weights[f, k], phases * heard), loading)
            covariances.append(variances[f, k, :, None, None] * shape * _outer(phases.conj()))
        solved = np.linalg.solve(noise[f] + sum(covariances), heard.T[..., None])
        images[:, f] = (np.array(covariances) @ solved)[..., 0].mT
    return images


def vote(owned, weight, doubt):
    return weight * np.log(owned / owned.sum(axis=1, keepdims=True) + doubt)


def sum_bins(values, lowest, highest):
    offsets = np.arange(len(values)) - np.arange(len(values))[:, None]
    return np.tensordot((lowest < offsets) & (offsets <= highest), values, 1)
