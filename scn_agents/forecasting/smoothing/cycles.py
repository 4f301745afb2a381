"""Factors for the parts of a cycle, such as weekdays: a pool's, and a series' own as far as its rows confirm them."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

_STRIKING = 7.0
"""A part stands by itself if its squared distance from 1 is that many times its noise."""
_LOADING_PRECISION = 3.0
"""Before its own rows are seen, a series follows its pool's pattern by a multiple of 1 ± 1/√3."""
_TINY = 1e-9


def totals_by_part(
    values: np.ndarray, part: np.ndarray, parts: int, half: np.ndarray, weight: np.ndarray
) -> np.ndarray:
    """[half, series, part], from values[series, step]. The halves are the odd and the even cycles."""
    member = np.zeros((len(part), 2 * parts), dtype=np.float32)
    member[np.arange(len(part)), half % 2 * parts + part] = weight
    return (values @ member).astype(float).reshape(len(values), 2, parts).transpose(1, 0, 2)


def pooled_sums(values: np.ndarray, pool: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """[pool, …] from values[series, …]."""
    return csr_array((weight.astype(values.dtype), (pool, np.arange(len(pool))))) @ values


def confirmed_factors(sold: np.ndarray, due: np.ndarray, pools: Sequence[np.ndarray]) -> np.ndarray:
    """[series, part], from what was sold and what was due without the pattern, as `totals_by_part` gives them."""
    factors = np.ones(sold.shape[1:])
    # Large series count for more in a pool, but not in proportion, or a few would be all of it.
    weight = 1 / np.sqrt(np.maximum(due.sum(axis=(0, 2)), 1))
    for pool in pools:
        expected = due * factors
        together = (np.array([pooled_sums(half, pool, weight) for half in part]) for part in (sold, expected))
        shared = _confirmed_excess(*together)[pool]
        factors *= np.maximum(0, 1 + _loading(sold, expected, shared) * shared)
    return factors * (1 + _confirmed_excess(sold, due * factors))


def _dispersion(sold: np.ndarray, due: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The variance of sales over their mean, from how the halves differ. Also each half's excess, and their weight."""
    both = (due > _TINY).all(axis=0)
    excess = np.where(both, sold / np.maximum(due, _TINY) - 1, 0)
    weight = both * due[0] * due[1] / np.maximum(due[0] + due[1], _TINY)
    squares = (weight * (excess[0] - excess[1]) ** 2).sum(axis=1, keepdims=True)
    return squares / np.maximum(both.sum(axis=1, keepdims=True), 1), excess, weight


def _confirmed_excess(sold: np.ndarray, due: np.ndarray) -> np.ndarray:
    """sold / due − 1 for [series, part], drawn toward 0 by the share of it that is noise."""
    dispersion, excess, weight = _dispersion(sold, due)
    total, parts = np.maximum(due.sum(axis=0), _TINY), np.maximum((weight > 0).sum(axis=1, keepdims=True), 1)
    whole = np.where(total > _TINY, sold.sum(axis=0) / total - 1, 0)
    noise = dispersion / total + _TINY
    agreement = excess[0] * excess[1]
    # With few parts the noise itself is uncertain.
    alone = np.where(agreement > 0, 1 - (_STRIKING + 12 / parts) * noise / (agreement + _TINY), 0)
    # A few striking parts, such as a month's last days, are no reason to believe the rest.
    usual = np.minimum(agreement, _STRIKING * noise + np.median(np.abs(agreement), axis=1, keepdims=True) * 4)
    all_weight = np.maximum(weight.sum(axis=1, keepdims=True), _TINY)
    signal = (weight * usual).sum(axis=1, keepdims=True) / all_weight
    signal = np.maximum(0, signal - dispersion * np.sqrt(parts) / all_weight / 2)
    return whole * np.maximum(signal / (signal + noise), alone)


def _loading(sold: np.ndarray, due: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """[series, 1]: by what multiple each series follows its pool's excess."""
    dispersion = _dispersion(sold, due)[0]
    sold, due = sold.sum(axis=0), due.sum(axis=0)
    # Sales too few to show their dispersion are no surer than Poisson counts.
    dispersion = np.maximum(dispersion, np.minimum(1, 10 / np.maximum(due.sum(axis=1, keepdims=True), _TINY)) + _TINY)
    along = ((sold - due) * shared).sum(axis=1, keepdims=True) / dispersion
    precision = (due * shared**2).sum(axis=1, keepdims=True) / dispersion
    return np.maximum(0, (along + _LOADING_PRECISION) / (precision + _LOADING_PRECISION))
