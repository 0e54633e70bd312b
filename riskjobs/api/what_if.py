"""What trades would cost, and what calls would be due now."""

from pathlib import Path
from typing import TypeAlias

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.jobs.margins.what_if import answers as job
from riskjobs.market.readers.accounts.holdings import parse_holdings
from riskjobs.market.tables.formats import file_bytes
from riskjobs.market.tables.options import GUESS
from riskjobs.settings.location import SETTINGS_FILE, workspace_root
from riskjobs.toml import read_toml

Table: TypeAlias = pd.DataFrame | Path | str


def what_if(
    trades: Table | None = None,
    workspace: Path | str = ".",
    *,
    prices: Table | None = None,
    force: bool = False,
) -> pd.DataFrame:
    """Each account's initial margin before and after `trades`, its excess or call, and any limit broken.

    `trades` has `account`, `contract` and `quantity`. With current `prices`, which have `contract` and
    `price`, every account is revalued at them. Each is a DataFrame or a file. Amounts are `Decimal`.
    A price that looks like a slip of units is refused, unless `force` says that it is true.

    Trades with a `portfolio`, `desk` or `book` in place of the account give that portfolio's VaR and ES in
    money before and after them, and those of the portfolios that it is part of.

    >>> sale = pd.DataFrame({"account": ["Desk 1"], "contract": ["SP"], "quantity": [-4]})
    >>> riskjobs.what_if(sale, "desk")[["account", "initial_before", "initial_after"]]
      account initial_before initial_after
    0  Desk 1       55000.00      33000.00
    """
    root = Path(workspace).expanduser().resolve()
    if not (root / "store").is_dir():
        workspace_root(root)
    given = _given(trades, "trades")
    if given and prices is None and _is_for_portfolios(root, given):
        from riskjobs.jobs.portfolios.what_if import what_if as for_portfolios

        return for_portfolios(root, given.name, given.content, given.options(GUESS))
    return job.what_if(root, given, _given(prices, "prices"), force)


def _is_for_portfolios(root: Path, trades: job.InputTable) -> bool:
    """Whether the workspace has portfolios, and either the trades name one or there are no accounts."""
    tables = read_toml(root / SETTINGS_FILE) if (root / SETTINGS_FILE).exists() else {}
    if not {"holdings", "portfolios"} & tables.keys():
        return False
    if "accounts" not in tables:
        return True
    try:
        found = parse_holdings(trades.content, trades.name, trades.options(GUESS), trades=True)
    except InputError:
        return False
    return bool(found.levels) and not found.has_accounts


def _given(table: Table | None, name: str) -> job.InputTable | None:
    if table is None:
        return None
    if isinstance(table, pd.DataFrame):
        return job.InputTable(name, table.to_csv(index=any(table.index.names)).encode(), ours=True)
    if isinstance(table, Path | str):
        path = Path(table).expanduser()
        return job.InputTable(path.name, file_bytes(path))
    raise InputError(f"{name} must be a DataFrame or the path of a file, not {type(table).__name__}")
