"""The independent check: `arch` refits a GARCH-family model's window, sharing no code with our kernels.

Two things are compared. At our parameters, its likelihood and tomorrow's volatility must be ours. And from
its own starting values it must not find a higher maximum that would move the volatility.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskjobs.backtest.record import Floats

AGREES, DISAGREES, UNCHECKED = "agrees", "disagrees", "unchecked"
GARCH_FAMILY = tuple(f"{recursion}-{errors}" for recursion in ("garch", "gjr", "egarch") for errors in "nt")
LOGLIK_TOLERANCE = 0.05
VOLATILITY_TOLERANCE = 0.01

_MEANS: dict[str, dict[str, Any]] = {
    "zero": {"mean": "Zero"},
    "constant": {"mean": "Constant"},
    "ar1": {"mean": "AR", "lags": 1},
}


@dataclass(frozen=True)
class Estimate:
    """A fit, in the units of the returns. `volatility` is that of the day after the window."""

    params: dict[str, float]
    loglik: float
    volatility: float


@dataclass(frozen=True)
class CrossCheck:
    """The result of checking one fit against `arch`. The `peer_` figures are those of `arch`'s own fit."""

    verdict: str
    reason: str
    loglik: float
    volatility: float
    peer_loglik: float = np.nan
    peer_volatility: float = np.nan


def cross_check(form: str, mean: str, returns: Floats, ours: Estimate) -> CrossCheck:
    """Check our fit against `arch`. `form` is one of `GARCH_FAMILY`."""
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            same, best = _peer_estimates(form, mean, returns, ours)
    except (ValueError, ArithmeticError, np.linalg.LinAlgError) as error:
        return CrossCheck(UNCHECKED, f"arch could not fit the window: {error}", ours.loglik, ours.volatility)
    verdict = _verdict(form, ours, same, best)
    return CrossCheck(*verdict, ours.loglik, ours.volatility, best.loglik, best.volatility)


def _verdict(form: str, ours: Estimate, same: Estimate, best: Estimate) -> tuple[str, str]:
    def apart(peer: Estimate) -> bool:
        return not abs(peer.volatility / ours.volatility - 1) <= VOLATILITY_TOLERANCE

    def words(peer: Estimate) -> str:
        return (
            f"a log-likelihood of {peer.loglik:.2f} against our {ours.loglik:.2f}, "
            f"and a volatility of {peer.volatility:.4g} against our {ours.volatility:.4g}"
        )

    if apart(same) or not abs(same.loglik - ours.loglik) <= LOGLIK_TOLERANCE:
        return DISAGREES, f"at our parameters arch gets {words(same)}"
    if not apart(best):
        return AGREES, ""
    # Our EGARCH keeps out of this region, where the filter never forgets its start and the maxima are false.
    if form.startswith("egarch") and best.params["beta"] - best.params["alpha"] / np.sqrt(2 * np.pi) > 1:
        return (
            AGREES,
            f"arch confirms our figures, and its own search ends on an unstable filter: {words(best)}",
        )
    if best.loglik > ours.loglik + LOGLIK_TOLERANCE:
        return DISAGREES, f"arch finds a better fit, with {words(best)}"
    return AGREES, f"arch confirms our figures, and its own search did no better: {words(best)}"


def _peer_estimates(form: str, mean: str, returns: Floats, ours: Estimate) -> tuple[Estimate, Estimate]:
    """Return `arch`'s estimates at our parameters and at its own, for returns of unit size."""
    from arch import arch_model  # slow to import

    recursion, _, errors = form.partition("-")
    # Its optimiser needs returns of about unit size.
    size = float(np.sqrt(np.mean(returns**2)))
    shape: dict[str, Any] = {
        "vol": "EGARCH" if recursion == "egarch" else "GARCH",
        "o": int(recursion != "garch"),
        "dist": "t" if errors == "t" else "normal",
    }
    model = arch_model(returns / size, rescale=False, **shape, **_MEANS[mean])
    named = dict(ours.params)
    if "mu" in named:
        named["mu"] /= size
    if recursion == "egarch":
        named["omega"] -= (1 - named["beta"]) * np.log(size**2)
    else:
        named["omega"] /= size**2
    order = ("mu", "phi", "omega", "alpha", "gamma", "beta", "nu")
    given = {name: named[name] for name in order if name in named}

    presample = np.mean(_residuals(model, np.array(list(given.values())), returns / size) ** 2)
    fitted = model.fit(disp="off", show_warning=False, backcast=float(presample))
    found = dict(zip(given, fitted.params, strict=True))
    return _evaluated(model, given, returns, size), _evaluated(model, found, returns, size)


def _residuals(model: Any, params: Floats, returns: Floats) -> Floats:
    if model.num_params == 2:
        return returns[1:] - params[0] - params[1] * returns[:-1]
    return returns - params[: model.num_params].sum()


def _evaluated(model: Any, named: dict[str, float], returns: Floats, size: float) -> Estimate:
    """`arch`'s recursion and density under our presample, and without its own limits on the variance."""
    params = np.array(list(named.values()))
    residuals = _residuals(model, params, returns / size)
    volatility, errors = np.split(params[model.num_params :], [model.volatility.num_params])
    presample = model.volatility.backcast_transform(float(np.mean(residuals**2)))
    variance = np.empty(len(residuals) + 1)
    limits = np.tile([1e-300, 1e300], (len(variance), 1))
    model.volatility.compute_variance(volatility, np.append(residuals, 0.0), variance, presample, limits)
    loglik = model.distribution.loglikelihood(errors, residuals, variance[:-1])
    return Estimate(named, float(loglik - len(residuals) * np.log(size)), float(size * np.sqrt(variance[-1])))
