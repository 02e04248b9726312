"""AuxIVA, the low-rank model and DR-BSS as their papers write them.

Arrays are x (bins, channels, frames), W (bins, outputs, channels), basis (bins, sources, components),
activation (frames, sources, components) and gains (sources, outputs).
"""

import numpy as np

from bss_cli.dsp.row_updates import NOISE


def power(x, w):
    return np.abs(w @ x) ** 2 + NOISE * np.sum(np.abs(w) ** 2, axis=2, keepdims=True)


def covariances(x, weights):
    """V (bins, outputs, channels, channels), from weights (bins, outputs, frames)."""
    outer = np.einsum("fit,fjt->ftij", x, x.conj()) + NOISE * np.eye(x.shape[1])
    return np.einsum("fnt,ftij->fnij", weights, outer) / x.shape[2]


def inner(a, v, b):
    return np.einsum("fi,fij,fj->f", a, v, b.conj())[:, None]


def project(w, v):
    w = w.copy()
    for n in range(w.shape[1]):
        row = np.linalg.inv(w @ v[:, n])[:, :, n].conj()
        w[:, n] = row / np.sqrt(inner(row, v[:, n], row))
    return w


def steer(w, v):
    for k in range(w.shape[1]):
        own = [inner(w[:, k], v[:, n], w[:, k]) for n in range(w.shape[1])]
        steps = [inner(w[:, n], v[:, n], w[:, k]) / own[n] for n in range(w.shape[1])]
        steps[k] = 1 - own[k] ** -0.5
        w = w - np.stack(steps, axis=1) * w[:, k, None]
    return w


def log_det(w):
    return 2 * np.linalg.slogdet(w)[1].mean()


def auxiva_step(x, w, n_sources, model, update):
    mean_power = power(x, w).mean(axis=0)
    weights = mean_power ** {"laplace": -0.5, "gauss": -1}[model]
    weights[n_sources:] = 1
    return {"projection": project, "steering": steer}[update](
        w, covariances(x, np.broadcast_to(weights, x.shape))
    )


def auxiva_cost(x, w, model):
    mean_power = power(x, w).mean(axis=0)
    contrast = 2 * np.sqrt(mean_power) if model == "laplace" else np.log(mean_power)
    return contrast.mean(axis=1).sum() - log_det(w)


def variances(basis, activation, gains):
    return np.einsum("fnk,tnk,nm->fmt", basis, activation, gains)


def low_rank_step(x, w, basis, activation, gains):
    """One iteration of FastMNMF2."""

    def factor(subscripts, *others):
        y = variances(basis, activation, gains)
        return np.sqrt(
            np.einsum(subscripts, power(x, w) / y**2, *others) / np.einsum(subscripts, 1 / y, *others)
        )

    basis = basis * factor("fmt,tnk,nm->fnk", activation, gains)
    activation = activation * factor("fmt,fnk,nm->tnk", basis, gains)
    gains = gains * factor("fmt,fnk,tnk->nm", basis, activation)
    return project(w, covariances(x, 1 / variances(basis, activation, gains))), basis, activation, gains


def low_rank_cost(x, w, basis, activation, gains):
    y = variances(basis, activation, gains)
    return (power(x, w) / y + np.log(y)).mean(axis=(0, 2)).sum() - log_det(w)


# G, G' and G''.
CONTRASTS = {
    "sqrt": (np.sqrt, lambda r: r**-0.5 / 2, lambda r: -(r**-1.5) / 4),
    "fourth-root": (lambda r: r**0.25, lambda r: r**-0.75 / 4, lambda r: -3 * r**-1.75 / 16),
    "log": (np.log, lambda r: 1 / r, lambda r: -1 / r**2),
}


def dr_bss_step(x, w, contrast, epsilon):
    y, energy = w @ x, power(x, w).sum(axis=0) + epsilon * len(x)
    _, slope, curvature = (function(energy) for function in CONTRASTS[contrast])
    hessian = np.mean(slope + np.abs(y) ** 2 * curvature, axis=2, keepdims=True)
    left, _, right = np.linalg.svd(hessian * w - (slope * y) @ x.conj().mT / x.shape[2])
    return left @ right


def dr_bss_cost(x, w, contrast, epsilon):
    return CONTRASTS[contrast][0](power(x, w).sum(axis=0) + epsilon * len(x)).mean()
