import numba
import numpy as np

from bss_cli.dsp.elementary import exp, log


@numba.njit
def logs_and_exps(values):
    return np.array([log(np.abs(x)) for x in values]), np.array([exp(x) for x in values])


def test_log_and_exp_have_single_precision():
    values = np.geomspace(1e-30, 80, 2000, dtype=np.float32) * np.tile(np.float32([1, -1]), 1000)
    logs, exps = logs_and_exps(values)
    np.testing.assert_allclose(logs, np.log(np.abs(values)), rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(exps, np.exp(values), rtol=1e-5)
