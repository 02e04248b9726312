"""Single-precision log and exp for kernels.

A call into the C library stops a loop from vectorising; these polynomials do not.
Both are good to about 1e-6.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from bss_cli.arrays import f32
from bss_cli.runtime.jit import inline

_LN2 = f32(np.log(2))
_SQRT_HALF_BITS = np.int32(0x3F3504F3)


def _bit_cast(source: Any, target: Any) -> Any:
    def define(_context: Any, _value: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return intrinsic(define)


_to_bits = _bit_cast(types.float32, types.int32)
_from_bits = _bit_cast(types.int32, types.float32)


@inline
def log(x: np.float32) -> np.float32:
    """Natural logarithm of a positive, normal number."""
    bits = _to_bits(x)
    exponent = np.int32(np.int32(bits - _SQRT_HALF_BITS) >> 23)
    mantissa = _from_bits(np.int32(bits - (exponent << 23)))  # In [sqrt(1/2), sqrt(2)).
    s = (mantissa - f32(1)) / (mantissa + f32(1))
    q = s * s
    return f32(exponent) * _LN2 + s * (f32(2) + q * (f32(2 / 3) + q * (f32(2 / 5) + q * f32(2 / 7))))


@inline
def exp(x: np.float32) -> np.float32:
    """Exponential, with the argument held within +-80 so that the result is finite and normal."""
    x = x if x > f32(-80) else f32(-80)
    x = x if x < f32(80) else f32(80)
    exponent = np.floor(x * f32(1 / _LN2) + f32(0.5))
    r = x - exponent * _LN2
    tail = f32(1 / 6) + r * (f32(1 / 24) + r * (f32(1 / 120) + r * f32(1 / 720)))
    power_of_two = _from_bits(np.int32((np.int32(exponent) + 127) << 23))
    return (f32(1) + r * (f32(1) + r * (f32(1 / 2) + r * tail))) * power_of_two
