"""The distribution of demand: normal where it is plentiful, negative binomial where it is slow."""

import math

import numpy as np

from scn_agents.compiling import jitable

COUNT_MEAN, COUNT_VARIANCE, COUNT_TAIL, QUANTILE, _CHANCE, _ABOVE, _A, _B, COUNT_ROWS = range(9)
_MOST_COUNT = 5000


@jitable
def positive_part(mean: float, variance: float) -> tuple[float, float]:
    """The mean and variance of max(0, X) for a normal X."""
    deviation = np.sqrt(variance) + 1e-12
    x = min(abs(mean) / deviation, 8.0)
    # Abramowitz and Stegun 26.2.19, and its derivative. Unlike erf and exp, they compile to vector instructions.
    inverse = 1 / (
        1
        + x
        * (0.049867347 + x * (0.0211410061 + x * (0.0032776263 + x * (3.80036e-5 + x * (4.88906e-5 + x * 5.383e-6)))))
    )
    slope = 0.049867347 + x * (0.0422820122 + x * (0.0098328789 + x * (1.520144e-4 + x * (2.44453e-4 + x * 3.2298e-5))))
    fourth = inverse * inverse * inverse * inverse
    tail = fourth * fourth * fourth * fourth / 2
    density, above = 16 * tail * slope * inverse, 1 - tail if mean > 0 else tail
    first = mean * above + deviation * density
    spread = variance * above + (mean * mean * above * (1 - above) + mean * deviation * density * (1 - 2 * above))
    return max(0.0, first), max(0.0, spread - variance * density * density)


@jitable
def is_slow(mean: float, variance: float) -> bool:
    """Whether a demand in whole units lies too near 0 for a normal distribution to describe it."""
    return (mean * mean < 6.25 * variance) & (mean < 50)


@jitable
def _count_terms(mean: float, variance: float) -> tuple[float, float, float]:
    """P(0), and a and b of P(k + 1) = P(k) × (a + b·k) / (k + 1). With a variance up to the mean, it is Poisson."""
    if variance <= mean * (1 + 1e-6):
        return math.exp(-mean), mean, 0.0
    success = mean / variance
    size = mean * success / (1 - success)
    return math.exp(size * math.log(success)), size * (1 - success), 1 - success


@jitable
def count_quantile(mean: float, variance: float, tail: float) -> float:
    """The least count that demand exceeds with a chance of at most `tail`."""
    if mean <= 1e-9:
        return 0.0
    chance, a, b = _count_terms(mean, variance)
    count, above = 0, 1 - chance
    while above > tail and count < _MOST_COUNT:
        chance *= (a + b * count) / (count + 1)
        above -= chance
        count += 1
    return float(count)


@jitable
def count_quantiles(counts: np.ndarray) -> None:
    """The same for each run of counts[row, run]. They count up together, which compiles to vector instructions."""
    runs = counts.shape[1]
    chance, a, b, last_mean, last_variance = 1.0, 0.0, 0.0, 0.0, 0.0
    for r in range(runs):
        mean, variance = counts[COUNT_MEAN, r], counts[COUNT_VARIANCE, r]
        if mean != last_mean or variance != last_variance:
            chance, a, b = _count_terms(mean, variance) if mean > 1e-9 else (1.0, 0.0, 0.0)
            last_mean, last_variance = mean, variance
        counts[_CHANCE, r], counts[_A, r], counts[_B, r] = chance, a, b
        counts[_ABOVE, r], counts[QUANTILE, r] = 1 - chance - counts[COUNT_TAIL, r], 0
    chances, above, quantiles, first, growth = counts[_CHANCE], counts[_ABOVE], counts[QUANTILE], counts[_A], counts[_B]
    for count in range(_MOST_COUNT):
        share, rising = 1 / (count + 1), 0
        for r in range(runs):
            too_low = above[r] > 0
            rising += too_low
            quantiles[r] += too_low
            # A chance that went on shrinking would become denormal, and that is slow.
            chances[r] *= (first[r] + growth[r] * count) * share * too_low
            above[r] -= chances[r]
        if not rising:
            break


@jitable
def count_excess(mean: float, variance: float, level: float) -> float:
    """The mean of max(0, demand − level)."""
    if mean <= 1e-9 or level <= 0:
        return max(0.0, mean - level)
    chance, a, b = _count_terms(mean, variance)
    count, above, excess = 0, 1 - chance, mean
    while count < level and above > 1e-12 and count < _MOST_COUNT:
        excess -= above * min(1.0, level - count)
        chance *= (a + b * count) / (count + 1)
        above -= chance
        count += 1
    return max(0.0, excess)
