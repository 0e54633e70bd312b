"""A workspace that is quick to run, and the means to compare two of them."""

import duckdb
import pandas as pd

RISK = """
[risk]
models = ["hs", "ewma"]
window = 250
backfill_days = 10
replicates = 0

[email]
sender = "Risk <riskjobs@example.com>"

[email.groups.main]
to = ["Ada <ada@example.com>", "bob@example.com"]
sections = "contracts"

[alerts]
to = "operator@example.com"
"""


def small_workspace(sp500, until="2018-12-06"):
    """Two instruments on New York's days. The second is the index as it moved some years before."""
    recent = sp500.loc["2017-10":]
    echo = pd.Series(sp500.loc["2004":].to_numpy()[: len(recent)], recent.index)
    return {"index": recent.loc[:until], "echo": echo.loc[:until]}


def tables(folder, schema="history"):
    """Every row of the analysts' copy, apart from clock times. Only `history` has the versions."""
    listing = "SELECT table_name FROM information_schema.tables WHERE table_schema = ? ORDER BY ALL"
    varying = ["started_at", "finished_at", "timings"]
    varying += [] if schema == "history" else ["version", "superseded"]
    with duckdb.connect(folder / "riskjobs.duckdb", read_only=True) as store:
        return {
            name: store.execute(
                f"SELECT COLUMNS(lambda c: NOT list_contains({varying}, c)) FROM {schema}.{name} ORDER BY ALL"
            ).fetchall()
            for (name,) in store.execute(listing, [schema]).fetchall()
        }


def nights(folder):
    """The nights that were stored, in the order in which they were."""
    with duckdb.connect(folder / "riskjobs.duckdb", read_only=True) as store:
        rows = store.execute("SELECT as_of FROM runs WHERE kind = 'night' ORDER BY run").fetchall()
    return [str(day) for (day,) in rows]
