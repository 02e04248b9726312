"""Gaussian classes, and a step of clustering by place, for one bin and straight from the equations."""

import numpy as np

from tests.twins.clustering import outer


def slopes(mixture, covariances, variances):
    """The negative and the positive part of the cost's derivative by each variance."""
    inverse = np.linalg.inv(np.einsum("kt,kij->tij", variances, covariances))
    rise = np.einsum("tij,kji->kt", inverse @ outer(mixture) @ inverse, covariances)
    return rise.real, np.einsum("tij,kji->kt", inverse, covariances).real


def costs(mixture, covariances, variances):
    total = np.einsum("kt,kij->tij", variances, covariances)
    return np.einsum("tij,tji->t", np.linalg.inv(total), outer(mixture)).real + np.linalg.slogdet(total)[1]


def next_covariances(mixture, covariances, variances):
    """EM: each class's posterior second moment over its variance, averaged over the frames that it has."""
    priors = variances[:, :, None, None] * covariances[:, None]
    gains = priors @ np.linalg.inv(priors.sum(axis=0))
    moments = gains @ outer(mixture) @ gains.conj().mT + priors - gains @ priors
    return np.stack(
        [np.mean(m[v > 0] / v[v > 0, None, None], axis=0) for m, v in zip(moments, variances, strict=True)]
    )


def classify(white, weights, shapes, prior):
    """Each class's weighted posterior, and its sum of z z^H."""
    directions = outer(white / np.linalg.norm(white, axis=0))
    distance = np.einsum("kij,tji->kt", np.linalg.inv(shapes), directions).real
    posterior = prior / (np.linalg.det(shapes).real[:, None] * distance ** len(white))
    claimed = weights * posterior / posterior.sum(axis=0)
    return claimed, np.einsum("kt,tij->kij", claimed, directions)
