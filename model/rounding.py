"""Tells a fault in a user's F or g from the rounding in its values. No value is changed to fit.

Scale alone cannot tell the rounding of a large value from a small value that is meant: 1e-16 beside 1 is 1
beside 1e16. So what may be either is accepted, and a warning says so if a certificate could depend on it.
"""

import warnings
from collections.abc import Callable

import numpy as np

from qdsfm.model.arrays import Floats, Mask

# A flaw is taken as meant if it is above this share of the largest value, and above this size too.
_LAST_PLACES = 64 * float(np.finfo(np.float64).eps)
_NOTICEABLE = 1e-9


def is_meant(flaws: Floats, largest: float, share: float) -> Mask:
    """Which flaws are too large to be the rounding of values up to `largest`. All above its `share` are."""
    return flaws > min(share * largest, max(_LAST_PLACES * largest, _NOTICEABLE))


def judge(
    flaws: Floats, near: Floats | float, largest: float, share: float, describe: Callable[[int], str]
) -> None:
    """Refuse the worst flaw that is meant, or else warn of the worst doubtful one.

    A flaw within `share` of `near`, the size of the values that it was computed from, is neither.
    """
    flaws = np.where(flaws > share * near, flaws, 0.0)
    if flaws.any():
        worst = int(np.argmax(flaws))
        if is_meant(flaws, largest, share)[worst]:
            raise ValueError(describe(worst))
        warnings.warn(
            f"{describe(worst)}. That is taken as the rounding of values as large as {largest:.3g}. "
            f"If it is meant, a certificate may be wrong by about {flaws[worst]:.3g} times the spread of x",
            stacklevel=2,
        )
