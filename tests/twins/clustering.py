"""Bin-wise clustering and full-rank EM for one bin, straight from their equations."""

import numpy as np


def outer(vectors):
    """(components, frames) to (frames, components, components)."""
    return np.einsum("it,jt->tij", vectors, vectors.conj())


def cluster(white, masks, adapt_prior, iterations, loading):
    size = len(white)
    directions = outer(white / np.linalg.norm(white, axis=0))
    prior, distance = masks, np.ones_like(masks)
    for _ in range(iterations):
        shapes = np.einsum("kt,tij->kij", masks / distance, directions)
        shapes = shapes / np.einsum("kii->k", shapes)[:, None, None] + loading * np.eye(size)
        if adapt_prior:
            prior = masks.mean(axis=1, keepdims=True)
        distance = np.einsum("kij,tji->kt", np.linalg.inv(shapes), directions).real
        masks = prior / (np.linalg.det(shapes).real[:, None] * distance**size)
        masks = masks / masks.sum(axis=0)
    return masks, shapes


def wiener_gains(covariances, variances):
    """Each source's covariance and Wiener gain, both (sources, frames, components, components)."""
    priors = variances[:, :, None, None] * covariances[:, None]
    return priors, priors @ np.linalg.inv(priors.sum(axis=0))


def full_rank(white, covariances, variances, iterations):
    size = len(white)
    for _ in range(iterations):
        priors, gains = wiener_gains(covariances, variances)
        moments = gains @ outer(white) @ gains.conj().mT + (np.eye(size) - gains) @ priors
        variances = np.einsum("kij,ktji->kt", np.linalg.inv(covariances), moments).real / size
        covariances = np.mean(moments / variances[:, :, None, None], axis=1)
    return covariances, variances


def wiener_filter(white, covariances, variances):
    return np.einsum("ktij,jt->kit", wiener_gains(covariances, variances)[1], white)
