"""Workspaces of any size for the benchmarks: real exchange rates, with invented contracts and accounts."""

import json
import shutil
from itertools import combinations
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from riskjobs.jobs.operations.demo import euro_rates
from riskjobs.store.database import CONFIG, Store

CURRENCIES = "EUR USD JPY GBP CHF SEK NOK CAD AUD NZD ZAR KRW SGD PLN HUF CZK TRY MXN BRL IDR THB PHP MYR"
HELD = 10
# A night in the middle of a month, since warm-started models replay the month so far.
FIRST_NIGHT, NEXT_NIGHT = "2018-12-13", "2018-12-14"


def crosses(count: int) -> dict[str, pd.Series]:
    """Of the European Central Bank's reference rates, from 2009. There are 253."""
    rates = euro_rates().assign(EUR=1.0).loc["2008-12-15":]
    pairs = list(combinations(CURRENCIES.split(), 2))
    chosen = (pairs[i] for i in np.random.default_rng(0).permutation(len(pairs))[:count])
    return {base + quote: (rates[quote] / rates[base]).dropna() for base, quote in chosen}


def fill_inbox(folder: Path, prices: dict[str, pd.Series], until: str, risk: str = "") -> None:
    """A file for each instrument with all its history, as a provider's export has it."""
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    for name, series in prices.items():
        known = series[series.index <= until].rename("price")
        known.to_csv(folder / "inbox" / f"{name}.csv", float_format="%.8g")
    tables = [f'[instruments.{name}]\nfiles = "inbox/{name}.csv"' for name in prices]
    (folder / "riskjobs.toml").write_text("\n".join(["[risk]", risk, *tables]))


def fill_house(folder: Path, prices: dict[str, pd.Series], day: str, risk: str = "") -> None:
    """The same, with a contract and an account for each instrument, and the accounts' files of `day`.

    Pairs of accounts take opposite sides in ten contracts, and keep them from day to day. Their cash is
    opened on the first day.
    """
    fill_inbox(folder, prices, day, risk)
    with (folder / "riskjobs.toml").open("a") as settings:
        for name, series in prices.items():
            size = 10 ** round(5 - np.log10(series.iloc[0]))
            settings.write(f'\n[contracts.{name}]\nsize = {size}\ncurrency = "USD"')
        settings.write('\n[accounts]\ncurrency = "USD"\n')
    names, rng = np.array(list(prices)), np.random.default_rng(0)
    pairs, held = (len(names) + 1) // 2, min(HELD, len(names))
    contracts = names[rng.random((pairs, len(names))).argsort(axis=1)[:, :held]].repeat(2, axis=0)
    lots = rng.integers(1, 100, (pairs, held)) * rng.choice([-1, 1], (pairs, held))
    accounts = np.array([f"A{number:06}" for number in range(2 * pairs)])
    quantities = np.stack([lots, -lots], axis=1).ravel()
    positions = {"account": accounts.repeat(held), "contract": contracts.ravel(), "quantity": quantities}
    collateral = {"account": accounts, "amount": rng.integers(500_000, 5_000_000, len(accounts))}
    opened = any((folder / "inbox").glob("collateral*"))
    for name, columns in ({"positions": positions} | ({} if opened else {"collateral": collateral})).items():
        pd.DataFrame({"date": day} | columns).to_csv(folder / "inbox" / f"{name}-{day}.csv", index=False)


def under_more_names(prices: dict[str, pd.Series], times: int) -> dict[str, pd.Series]:
    return {_copy_name(copy, name): series for copy in range(times) for name, series in prices.items()}


def _copy_name(copy: int, name: str) -> str:
    return f"X{copy}{name}" if copy else name


def multiply(source: Path, target: Path, times: int) -> None:
    """A workspace whose store has each instrument's prices, forecasts and margins under `times` names.

    No figure depends on an instrument's name, so these are the rows that a first night would have stored.
    The accounts are left out: commit that night again to open the ledger.
    """
    store = Store(target)
    store.private.parent.mkdir(parents=True)
    shutil.copyfile(Store(source).private, store.private)
    with duckdb.connect(store.private, config=CONFIG) as connection:
        columns = "SELECT table_name, list(column_name) FROM duckdb_columns() WHERE schema_name = 'history'"
        for table, names in connection.sql(f"{columns} GROUP BY table_name").fetchall():
            if table in ("marks", "maturity_margins") or not {"instrument", "run"} & set(names):
                connection.execute(f"DELETE FROM history.{table}")
            elif "instrument" in names:
                renamed = ["$prefix || instrument AS instrument"]
                renamed += ["$prefix || contract AS contract"] * table.startswith("margin")
                if "source" in names:
                    renamed += ["replace(source, instrument, $prefix || instrument) AS source"]
                for copy in range(1, times):
                    connection.execute(
                        f"INSERT INTO history.{table} SELECT * REPLACE ({', '.join(renamed)}) "
                        f"FROM history.{table} WHERE instrument NOT LIKE 'X%'",
                        {"prefix": _copy_name(copy, "")},
                    )
        for copy in range(1, times):
            connection.execute(
                "INSERT INTO cache.prices SELECT $prefix || instrument, state FROM cache.prices "
                "WHERE instrument NOT LIKE 'X%'",
                {"prefix": _copy_name(copy, "")},
            )
        for run, text in connection.sql("SELECT run, settings FROM history.runs").fetchall():
            settings = json.loads(text)
            for table in ("instruments", "contracts"):
                settings[table] = under_more_names(settings[table], times)
            connection.execute(
                "UPDATE history.runs SET settings = ? WHERE run = ?", [json.dumps(settings), run]
            )
