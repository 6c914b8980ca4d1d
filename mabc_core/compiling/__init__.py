"""What kernels are built from: all that touches numba's insides, and stand-ins for numpy that do not allocate."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
