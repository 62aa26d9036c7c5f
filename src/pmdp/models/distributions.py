"""Laws that several models share."""

import math


def censored_poisson(mean: float, most: int) -> list[float]:
    """The law of min(D, most) for D ~ Poisson(mean). The last entry is a tail, computed as one."""
    from scipy.special import pdtrc

    below = [math.exp(d * math.log(mean) - mean - math.lgamma(d + 1)) for d in range(most)]
    return [*below, float(pdtrc(most - 1, mean)) if most else 1.0]
