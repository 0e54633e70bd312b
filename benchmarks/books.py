"""Workspaces of any size for the benchmarks: real exchange rates, with invented contracts and accounts."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from riskjobs.jobs.operations.demo import euro_rates

CURRENCIES = "EUR USD JPY GBP CHF SEK NOK CAD AUD NZD ZAR KRW SGD PLN HUF CZK TRY MXN BRL IDR THB PHP MYR"
HELD = 10
_REAL, _SECTORS = 200, 20
# A night in the middle of a month, since warm-started models replay the month so far.
FIRST_NIGHT, NEXT_NIGHT = "2018-12-13", "2018-12-14"


def crosses(count: int) -> dict[str, pd.Series]:
    """Of the European Central Bank's reference rates, from 2009. There are 253."""
    rates = euro_rates().assign(EUR=1.0).loc["2008-12-15":]
    pairs = list(combinations(CURRENCIES.split(), 2))
    chosen = (pairs[i] for i in np.random.default_rng(0).permutation(len(pairs))[:count])
    return {base + quote: (rates[quote] / rates[base]).dropna() for base, quote in chosen}


def market(count: int) -> dict[str, pd.Series]:
    """So many distinct series: 200 real crosses, and then simulated ones on the same days.

    A simulated series is a GARCH(1,1) with Student shocks, which it partly shares with one of 20 sectors and
    with the whole market. Its parameters are its own, and do not depend on how many series are asked for.
    """
    real = crosses(min(count, _REAL))
    days, numbers = next(iter(real.values())).index, range(_REAL, count)
    if not numbers:
        return real
    shared = np.random.default_rng(0).standard_t(5, (1 + _SECTORS, len(days))) * np.sqrt(3 / 5)
    shocks, terms = np.empty((len(numbers), len(days))), np.empty((3, len(numbers)))
    for at, number in enumerate(numbers):
        rng = np.random.default_rng(number)
        weights, specific = rng.dirichlet([2, 2, 4]), rng.standard_t(5, len(days)) * np.sqrt(3 / 5)
        shocks[at] = np.sqrt(weights) @ [shared[0], shared[1 + number % _SECTORS], specific]
        terms[:, at] = rng.uniform([0.005, 0.03, 0.95], [0.02, 0.1, 0.99])
    (usual, alpha, persistence), variance = terms, np.ones(len(numbers))
    for column in shocks.T:
        column *= np.sqrt(variance)
        variance = 1 - persistence + alpha * column**2 + (persistence - alpha) * variance
    prices = 100 * np.exp(usual[:, None] * shocks.cumsum(axis=1))
    return real | {f"S{number:05}": pd.Series(row, days) for number, row in zip(numbers, prices, strict=True)}


def fill_inbox(folder: Path, prices: dict[str, pd.Series], until: str, risk: str = "") -> None:
    """A file for each instrument with all its history, as a provider's export has it."""
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    for name, series in prices.items():
        known = series[:until]
        days = known.index.to_numpy().astype("datetime64[D]").astype(str).tolist()
        rows = map("{},{:.8g}\n".format, days, known.tolist())
        (folder / "inbox" / f"{name}.csv").write_text("date,price\n" + "".join(rows))
    tables = [f'[instruments.{name}]\nfiles = "inbox/{name}.csv"' for name in prices]
    (folder / "riskjobs.toml").write_text("\n".join(["[risk]", risk, *tables]))


def fill_contracts(folder: Path, prices: dict[str, pd.Series], day: str, risk: str = "") -> None:
    """Write the prices up to the day, and settings with a contract for each instrument."""
    fill_inbox(folder, prices, day, risk)
    with (folder / "riskjobs.toml").open("a") as settings:
        for name, series in prices.items():
            size = 10 ** round(5 - np.log10(series.iloc[0]))
            settings.write(f'\n[contracts.{name}]\nsize = {size}\ncurrency = "USD"')


def fill_house(folder: Path, prices: dict[str, pd.Series], day: str, risk: str = "") -> None:
    """Write the same with an account for each instrument, and the accounts' files of the day.

    Pairs of accounts take opposite sides in ten contracts, and keep them from day to day. Their cash is
    opened on the first day.
    """
    fill_contracts(folder, prices, day, risk)
    with (folder / "riskjobs.toml").open("a") as settings:
        settings.write('\n[accounts]\ncurrency = "USD"\n')
    names, rng = np.array(list(prices)), np.random.default_rng(0)
    pairs, held = (len(names) + 1) // 2, min(HELD, len(names))
    contracts = names[np.array([rng.choice(len(names), held, False) for _ in range(pairs)])].repeat(2, axis=0)
    lots = rng.integers(1, 100, (pairs, held)) * rng.choice([-1, 1], (pairs, held))
    accounts = np.array([f"A{number:06}" for number in range(2 * pairs)])
    quantities = np.stack([lots, -lots], axis=1).ravel()
    positions = {"account": accounts.repeat(held), "contract": contracts.ravel(), "quantity": quantities}
    collateral = {"account": accounts, "amount": rng.integers(500_000, 5_000_000, len(accounts))}
    opened = any((folder / "inbox").glob("collateral*"))
    for name, columns in ({"positions": positions} | ({} if opened else {"collateral": collateral})).items():
        pd.DataFrame({"date": day} | columns).to_csv(folder / "inbox" / f"{name}-{day}.csv", index=False)
