import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from llvmlite import binding

from bss_cli.runtime import lanes as simd
from bss_cli.runtime.jit import kernel
from bss_cli.runtime.lanes import (
    abs2,
    at_least,
    conj,
    from_blocks,
    imag,
    lanes,
    log,
    prefetch,
    real,
    sqrt,
    sum_over_bins,
    to_blocks,
)

N_BINS = 37  # Fills no width exactly.


def formula(a, b):
    """Runs as NumPy, and compiles to vectors."""
    total = 0.0
    total += a * conj(b) - 2j
    total -= -b / (1 + abs2(a))
    total *= sqrt(at_least(real(a), 0.5))
    return total + log(abs2(b)) * 3 + imag(a) + imag(abs2(b))


compiled_formula = numba.njit(formula)


@kernel
def apply_formula(values, out):
    x, y = lanes(values), lanes(out)
    for block in range(len(values)):
        prefetch(x, (len(values) - 1, 0))
        y[block] = compiled_formula(x[block, 0], x[block, 1])


@kernel
def add_up(values, present):
    total = 0.0
    for block in range(len(values)):
        total += lanes(values)[block] * lanes(present)[block]
    return sum_over_bins(total)


@pytest.fixture
def values():
    return np.random.default_rng(0).standard_normal((N_BINS, 4)).view(complex)


@pytest.mark.parametrize(("kind", "error"), [(simd.COMPLEX, 1e-5), (simd.DOUBLE_COMPLEX, 1e-13)])
def test_arithmetic_is_that_of_numpy(values, kind, error):
    blocks = to_blocks(values, kind)
    out = simd.zeros(blocks.shape[:1], kind)
    apply_formula(blocks, out)
    np.testing.assert_allclose(from_blocks(out, N_BINS), formula(*values.T), rtol=error)


@pytest.mark.parametrize("n_bins", [1, 8, 32, N_BINS])
def test_blocks_hold_every_bin_and_then_copies_of_the_last(values, n_bins):
    blocks = to_blocks(values[:n_bins], simd.DOUBLE_COMPLEX)
    n_slots = len(blocks) * simd.DOUBLE_WIDTH
    assert blocks.ctypes.data % 64 == 0
    np.testing.assert_array_equal(
        from_blocks(blocks, n_slots), values[np.minimum(range(n_slots), n_bins - 1)]
    )


def test_sums_leave_out_the_copies():
    assert add_up(to_blocks(np.arange(N_BINS), simd.REAL), simd.presence(N_BINS)) == sum(range(N_BINS))


@pytest.mark.parametrize("out", [simd.REAL, simd.DOUBLE_COMPLEX])
def test_a_store_that_would_lose_a_part_or_mix_precisions_does_not_compile(values, out):
    with pytest.raises(numba.TypingError):
        apply_formula(to_blocks(values, simd.COMPLEX), simd.zeros((2,), out))


def test_kernels_run_on_the_oldest_processor_of_this_family(tmp_path):
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    check = "from tests.runtime import test_lanes; test_lanes.test_sums_leave_out_the_copies()"
    assert subprocess.run([sys.executable, "-c", check], env=environment).returncode == 0


def test_kernels_use_no_instruction_of_one_processor(values):
    blocks, plain = to_blocks(values, simd.COMPLEX), numba.njit(apply_formula.py_func)
    plain(blocks, blocks[:, 0].copy())
    functions = binding.parse_assembly(plain.inspect_llvm(plain.signatures[0])).functions
    names = [function.name for function in functions if "atomic" not in function.name]
    assert "llvm.sqrt.v32f32" in names
    assert not [name for name in names if name.startswith(("llvm.x86", "llvm.aarch64"))]
