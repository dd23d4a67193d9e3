"""Chooses the scale on which a field is drawn."""
from dataclasses import dataclass
from typing import Optional

import numpy as np
from matplotlib import colors

# A spike is the last 5% of the area, if that takes more than this share of the scale.
SPIKE_SHARE = 0.9

# A field varies all over if the middle half of its area takes this share of the rest of the scale.
# A small plume on an even background does not, and so is no spike.
VARYING_SHARE = 0.05

DECADES = 6


@dataclass(frozen=True)
class Scale:
    """What the user has asked for."""

    limits: Optional[tuple[float, float]] = None
    is_log: bool = False

    def limits_for(self, values: np.ndarray, areas: np.ndarray) -> tuple[float, float]:
        """`areas` weigh the values, and have their shape."""
        if self.limits:
            return self.limits
        lowest, highest = float(values.min()), float(values.max())
        if self.is_log:
            if highest <= 0:
                raise ValueError("a logarithmic scale needs a positive value")
            lowest = max(lowest, highest / 10**DECADES)
            return (lowest if lowest < highest else highest / 10), highest

        order = np.argsort(values, axis=None)
        shares = np.cumsum(areas.ravel()[order]) / areas.sum()
        low, quarter, three_quarters, high = values.ravel()[order][
            np.searchsorted(shares, [0.05, 0.25, 0.75, 0.95])]
        has_spike = high - low < (1 - SPIKE_SHARE) * (highest - lowest)
        if has_spike and three_quarters - quarter > VARYING_SHARE * (high - low):
            return (lowest if low - lowest < high - low else float(low),
                    highest if highest - high < high - low else float(high))
        return lowest, highest

    def norm(self, limits: tuple[float, float]) -> colors.Normalize:
        return (colors.LogNorm if self.is_log else colors.Normalize)(*limits)
