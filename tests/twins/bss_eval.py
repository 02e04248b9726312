"""The projection of BSS Eval, by least squares on the delayed signals themselves."""

import numpy as np


def projected_energy(basis, targets, n_lags):
    columns = [np.pad(signal, (lag, n_lags - 1 - lag)) for signal in basis for lag in range(n_lags)]
    delayed = np.stack(columns, axis=1)
    weights = np.linalg.lstsq(delayed, np.pad(targets, [(0, 0), (0, n_lags - 1)]).T, rcond=1e-9)[0]
    return np.sum((delayed @ weights) ** 2, axis=0)
