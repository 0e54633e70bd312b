"""Prices and implied volatilities of options on futures, on arrays that broadcast against each other.

F is the future, K the strike, D the discount factor and s = volatility x sqrt(years). The `sign` w is +1 for
a call and -1 for a put.

    Black-76                D w (F N(w d) - K N(w (d - s)))     d = ln(F / K) / s + s / 2
    Bachelier               D (w (F - K) N(w d) + s n(d))       d = (F - K) / s
    Barone-Adesi-Whaley     Black-76 + A (F / F*)^q, or w (F - K) beyond the critical price F*
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_TINY = 1e-12
_MOST_STEPS = 40
# The steps converge at least quadratically, so one this small leaves an error near the last digit.
_LAST_STEP = 1e-6
_TABULATED_FROM, _LOG_S = 100, np.linspace(math.log(1e-4), math.log(10), 1024)


class Pricing(NamedTuple):
    """How a market's options are priced. `rate` is the continuous interest rate.

    If `normal`, the model is Bachelier's, and a volatility is in units of the price.
    """

    normal: bool = False
    american: bool = False
    rate: float = 0.0

    @property
    def has_early_premium(self) -> bool:
        """Whether the right to exercise early is worth anything. Without interest to be earned it is not."""
        return self.american and self.rate > 0


def price(
    pricing: Pricing,
    sign: ArrayLike,
    future: ArrayLike,
    strike: ArrayLike,
    volatility: ArrayLike,
    years: ArrayLike,
) -> np.ndarray:
    """The model's price. With no time left, it is the intrinsic value."""
    w, f, k, sigma, t = (np.asarray(each, float) for each in (sign, future, strike, volatility, years))
    t = np.maximum(t, 0)
    s, discount = np.maximum(sigma * np.sqrt(t), _TINY), np.exp(-pricing.rate * t)
    if pricing.normal:
        d = (f - k) / s
        value = discount * (w * (f - k) * _normal(w * d) + s * _density(d))
        return np.maximum(value, w * (f - k)) if pricing.has_early_premium else value
    moneyness = np.log(np.maximum(f, _TINY * k) / k)
    d = moneyness / s + s / 2
    value = discount * w * (f * _normal(w * d) - k * _normal(w * (d - s)))
    if not pricing.has_early_premium:
        return value
    boundary, q, premium = _early_exercise(w, s, np.maximum(t, _TINY) * pricing.rate)
    inside = w * (boundary - moneyness)
    return np.where(inside > 0, value + k * premium * np.exp(-np.abs(q * inside)), w * (f - k))


def implied_volatility(
    pricing: Pricing,
    sign: ArrayLike,
    future: ArrayLike,
    strike: ArrayLike,
    premium: ArrayLike,
    years: ArrayLike,
) -> np.ndarray:
    """The volatility at which the model gives the `premium`, or NaN if there is none."""
    w, f, k, paid, t = np.broadcast_arrays(
        *(np.atleast_1d(np.asarray(each, float)) for each in (sign, future, strike, premium, years))
    )
    before = _european_volatility(pricing, w, f, k, paid, t)
    if pricing.normal or not pricing.has_early_premium:
        return before

    def excess(volatility: np.ndarray) -> np.ndarray:
        return price(pricing, w, f, k, volatility, t) - paid

    # The secant method, from the European volatility, which is a little too high.
    volatility, was = before * (1 - 1e-3), excess(before)
    for _ in range(_MOST_STEPS):
        now = excess(volatility)
        step = np.divide(now * (volatility - before), now - was, np.zeros_like(now), where=now != was)
        before, was, volatility = volatility, now, np.maximum(volatility - step, volatility / 2)
        if not (np.abs(step) > _LAST_STEP * volatility).any():
            break
    return volatility


def _normal(d: np.ndarray) -> np.ndarray:
    """Return the normal CDF.

    SciPy loads it on first use, so a what-if without options does not wait for it.
    """
    return scipy.special.ndtr(d)


def _density(d: np.ndarray) -> np.ndarray:
    return np.exp(-0.5 * d * d) / _ROOT_TWO_PI


def _early_exercise(
    w: np.ndarray, s: np.ndarray, interest: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Barone-Adesi and Whaley's ln F*, q and A, for a strike of 1. `interest` is the rate times the years."""
    q = _exponent(w, s, interest / -np.expm1(-interest))
    is_many = interest.size == 1 and s.ndim and s.shape[-1] >= _TABULATED_FROM
    if not (is_many and s.min() > math.exp(_LOG_S[0]) and s.max() < math.exp(_LOG_S[-3])):
        boundary, premium = _boundary_and_premium(w, s, interest)
        return boundary, q, premium
    # Each scenario has a volatility of its own, and a search in each would take most of a night.
    place = (np.log(s) - _LOG_S[0]) / (_LOG_S[1] - _LOG_S[0]) + np.where(w > 0, len(_LOG_S), 0)
    cell = place.astype(np.intp)
    place -= cell
    boundary, premium = (
        s * (a.take(cell) + place * (b.take(cell) + place * c.take(cell)))
        for a, b, c in _tables(interest.item())
    )
    return boundary, q, premium


@lru_cache(maxsize=256)
def _tables(interest: float) -> list[tuple[np.ndarray, ...]]:
    """ln F* / s and A / s as a parabola from each of `_LOG_S` on: for a put, and then for a call."""
    s = np.exp(_LOG_S)
    found = _boundary_and_premium(np.array([[-1.0], [1.0]]), s, np.array(interest))
    levels = [(each / s).ravel() for each in found]
    return [(a, np.diff(a)[:-1] - c, c) for a in levels for c in [np.diff(a, 2) / 2]]


def _boundary_and_premium(
    w: np.ndarray, s: np.ndarray, interest: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    boundary = _critical_price(w, s, interest)
    d, critical = boundary / s + s / 2, np.exp(boundary)
    european = np.exp(-interest) * w * (critical * _normal(w * d) - _normal(w * (d - s)))
    return boundary, w * (critical - 1) - european


def _exponent(w: np.ndarray, s: np.ndarray, interest: np.ndarray) -> np.ndarray:
    return (1 + w * np.sqrt(1 + 8 * interest / (s * s))) / 2


def _critical_price(w: np.ndarray, s: np.ndarray, interest: np.ndarray) -> np.ndarray:
    """The ln F* at which holding on is worth just the intrinsic value, by Newton's method."""
    discount, q = np.exp(-interest), _exponent(w, s, interest / -np.expm1(-interest))
    perpetual = 1 / (_exponent(w, s, interest) - 1)
    critical = 1 - perpetual * np.expm1(-2 * s / np.abs(perpetual))
    for _ in range(_MOST_STEPS):
        d = np.log(critical) / s + s / 2
        slack = w * (1 - discount * _normal(w * d)) * (1 - 1 / q)
        gap = critical * slack - w * (1 - discount * _normal(w * (d - s)))
        step = gap / (slack + discount * _density(d) / (s * q))
        critical = np.maximum(critical - step, critical / 4)
        if not (np.abs(step) > _LAST_STEP * critical).any():
            break
    return np.log(critical)


def _european_volatility(
    pricing: Pricing, w: np.ndarray, f: np.ndarray, k: np.ndarray, paid: np.ndarray, t: np.ndarray
) -> np.ndarray:
    """Halley's method on the logarithm of the time value, which is concave in s, from a lower bound."""
    with np.errstate(all="ignore"):
        value = paid * np.exp(pricing.rate * t) - np.maximum(w * (f - k), 0)
        if pricing.normal:
            x, possible = np.abs(f - k), (value > 0) & (t > 0)
            least = x / np.sqrt(np.maximum(2 * np.log(x / value), 1))
        else:
            x, possible = np.abs(np.log(f / k)), (value > 0) & (value < np.minimum(f, k)) & (t > 0)
            value = value / np.sqrt(f * k)
            least = x / np.sqrt(-2 * np.log(value))
        found, open_ = np.full(f.size, np.nan), np.flatnonzero(possible)
        x, value, least = (each.ravel()[open_] for each in (x, value, least))
        s, half = np.maximum(least, value * _ROOT_TWO_PI), 1.0 if pricing.normal else np.exp(-x / 2)
        for _ in range(_MOST_STEPS):
            d = x / s
            if pricing.normal:
                vega, bend = _density(d), d * d / s
                model = s * vega - x * _normal(-d)
            else:
                vega, bend = half * _density(s / 2 - d), d * d / s - s / 4
                model = half * _normal(s / 2 - d) - _normal(-s / 2 - d) / half
            slope = vega / model
            newton = np.log(value / model) / slope
            step = newton / (1 + np.clip(newton * (bend - slope), -1, 1) / 2)
            s = np.maximum(s + step, s / 2)
            if not (np.abs(step) > _LAST_STEP * s).any():
                break
        found[open_] = s
        return found.reshape(f.shape) / np.sqrt(t)
