"""Option prices and implied volatilities against QuantLib, and SPAN margins against marginism."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import marginism
import numpy as np
import pandas as pd
import QuantLib as ql

from benchmarks.reading import milliseconds
from riskjobs.margin.span.portfolios import portfolio_margins
from riskjobs.margin.valuation.pricing import Pricing, implied_volatility, price
from riskjobs.market.readers.span.file import read_span

OPTIONS, ACCOUNTS, POSITIONS = 20_000, 2_000, 10
FUTURE, RATE = 100.0, 0.04
PRODUCTS, PERIODS, STRIKES = (
    [f"P{n}" for n in range(10)],
    ["20240620", "20240920", "20241220"],
    range(60, 140),
)
_MOVES = np.array([0, 0, 1, 1, -1, -1, 2, 2, -2, -2, 3, 3, -3, -3, 2.88, -2.88])


def compare(name: str, ours: Callable[[], Any], peer: Callable[[], Any], tolerance: float) -> None:
    difference = np.abs(np.asarray(ours()) - np.asarray(peer())).max()
    assert difference < tolerance, f"{name}: the results differ by {difference}"
    our_time, other = milliseconds(ours), milliseconds(peer)
    print(f"{name:<44}{our_time:>9.1f}{other:>10.1f}{other / our_time:>12.1f}{difference:>12.1e}")


def pricing(rng: np.random.Generator) -> None:
    """The options are out of the money. QuantLib's plain functions, its fastest, get ready floats."""
    volatility, years = rng.uniform(0.1, 0.8, OPTIONS), rng.uniform(0.05, 2, OPTIONS)
    root = np.sqrt(years)
    strike = FUTURE * np.exp(rng.uniform(-2.5, 2.5, OPTIONS) * volatility * root)
    sign, model = np.where(strike > FUTURE, 1, -1), Pricing(rate=RATE)
    premium, discount = price(model, sign, FUTURE, strike, volatility, years), np.exp(-RATE * years)

    def rows(figure: np.ndarray) -> list[tuple[int, float, float, float]]:
        return list(zip(*(each.tolist() for each in (sign, strike, figure, discount)), strict=True))

    spreads, premiums = rows(volatility * root), rows(premium)
    compare(
        f"{OPTIONS:,} prices, QuantLib",
        partial(price, model, sign, FUTURE, strike, volatility, years),
        lambda: [ql.blackFormula(w, k, FUTURE, s, d) for w, k, s, d in spreads],
        1e-8,
    )
    compare(
        f"{OPTIONS:,} implied volatilities, QuantLib",
        partial(implied_volatility, model, sign, FUTURE, strike, premium, years),
        lambda: [ql.blackFormulaImpliedStdDev(w, k, FUTURE, p, d) for w, k, p, d in premiums] / root,
        1e-4,
    )


def _tags(**values: object) -> str:
    return "".join(f"<{tag}>{value}</{tag}>" for tag, value in values.items())


def _array(delta: float, curvature: float) -> str:
    losses = -100 * delta * _MOVES - curvature * _MOVES**2
    return _tags(ra=_tags(r=1) + "".join(_tags(a=f"{loss:.4f}") for loss in losses) + _tags(d=f"{delta:.4f}"))


def span_text() -> str:
    """An invented file with no spreads, so that both calculators should agree."""
    families = commodities = ""
    for number, code in enumerate(PRODUCTS):
        chain = "".join(
            _tags(opt=_tags(o=right, k=strike, p=1) + _array((140 - strike) / 80 - (right == "P"), 5))
            for strike in STRIKES
            for right in "CP"
        )
        futures = "".join(_tags(fut=_tags(pe=period, p=FUTURE) + _array(1, 0)) for period in PERIODS)
        series = "".join(_tags(series=_tags(pe=period) + chain) for period in PERIODS)
        families += _tags(futPf=_tags(pfId=2 * number, pfCode=code, cvf=1) + futures)
        families += _tags(oopPf=_tags(pfId=2 * number + 1, pfCode=code, cvf=1) + series)
        links = "".join(_tags(pfLink=_tags(exch="X", pfId=2 * number + n, pfCode=code)) for n in (0, 1))
        commodities += _tags(ccDef=_tags(cc=code, currency="USD") + links)
    house = _tags(ec="X", exchange=_tags(exch="X") + families) + commodities
    return _tags(spanFile=_tags(pointInTime=_tags(date=20240102, isSetl=1, clearingOrg=house)))


def span(rng: np.random.Generator) -> None:
    count = ACCOUNTS * POSITIONS
    rights = rng.choice(list("FCP"), count)
    book = pd.DataFrame(
        {
            "account": np.repeat(np.arange(ACCOUNTS), POSITIONS).astype(str),
            "product": rng.choice(PRODUCTS, count),
            "period": rng.choice(PERIODS, count),
            "right": rights,
            "strike": np.where(rights == "F", 0.0, rng.choice(STRIKES, count)),
            "quantity": rng.integers(-20, 21, count).astype(float),
        }
    )
    accounts = [
        [
            marginism.Position(p, "FUT" if w == "F" else w, q, pe, k)
            for _, p, pe, w, k, q in positions.to_numpy()
        ]
        for _, positions in book.groupby("account", sort=False)
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "risk.spn")
        path.write_text(span_text())
        parameters, peer = read_span(path), marginism.SpanCalculator.from_file(str(path))
        compare(
            f"SPAN of {ACCOUNTS:,} accounts, marginism",
            lambda: portfolio_margins(parameters, book, "book")["scan"],
            lambda: [
                sum(c.scan_risk for c in peer.calculate(positions).by_commodity.values())
                for positions in accounts
            ],
            1e-6,
        )
        compare(
            f"reading {len(parameters.contracts):,} risk arrays, marginism",
            lambda: len(read_span(path).commodities),
            lambda: len(marginism.parse_spn(str(path)).commodities),
            1,
        )


def main() -> None:
    print(f"{'work, and peer':<44}{'ms':>9}{'peer ms':>10}{'times faster':>14}{'differs':>10}")
    pricing(np.random.default_rng(1))
    span(np.random.default_rng(2))


if __name__ == "__main__":
    main()
