"""Names for the array types in signatures. `bss_cli.dsp` states the axis order."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.floating[Any]]
Complex = NDArray[np.complexfloating[Any, Any]]
Flags = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]

# Kernels wrap their constants in this, since a plain number would widen the arithmetic to double precision.
f32 = np.float32
