"""Names for the array types that pass between methods."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def frozen(values: Any, dtype: Any = None) -> Array:
    """A read-only, contiguous view of the values; they are copied only to change type or layout."""
    view = np.ascontiguousarray(values, dtype=dtype).view()
    view.flags.writeable = False
    return view
