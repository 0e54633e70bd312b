"""On how many nights of 2018 do 20 ordinary instruments, on the default settings, say "Action needed"?

One backfill stores the year's forecasts and margins, which are those that separate nights would have made.
Each night's states and traffic lights are then added to the store, and its verdict comes from the report's
own queries and rules. So every calendar is taken to be right, and no price is late or held. The check by
`arch` is made on the last night only. Give a folder to keep the backfill in, and a second run reuses it.
"""

import os
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import riskjobs
from riskjobs.backtest.statistics.coverage import traffic_light
from riskjobs.jobs.publishing.report_inputs import read_overview, read_subjects
from riskjobs.jobs.workspace import Workspace
from riskjobs.report.alerts.verdict import Verdict
from riskjobs.report.data.night import NightReport
from riskjobs.store.rows import Rows

NIGHTS = pd.bdate_range("2018-01-01", "2018-12-31")
LEVEL, BACKTEST_DAYS = 0.99, 250


def backfill(folder: Path) -> None:
    """Every fourth series of the panel: futures, indices, funds, shares and currencies."""
    data = Path(os.environ["RISKJOBS_REFERENCE_DATA"])
    (folder / "inbox").mkdir(parents=True)
    settings = f"[risk]\nreplicates = 0\nbackfill_days = {len(NIGHTS) + BACKTEST_DAYS}\n"
    settings += "[report]\nchart_days = 20\n"
    for file in pd.read_csv(data / "panel_index.csv")["file"][::4][:20]:
        prices = pd.read_csv(data / "panel" / file, index_col="date", parse_dates=True)
        prices.loc[: NIGHTS[-1]].to_csv(folder / "inbox" / file)
        settings += f'[instruments.{Path(file).stem}]\nfiles = "inbox/{file}"\n'
    (folder / "riskjobs.toml").write_text(settings)
    riskjobs.run(folder, as_of=NIGHTS[-1].date(), workers=1)


def add_nights(workspace: Workspace) -> None:
    """The rows that a backfill stores for its last night alone, for all the others."""
    root = workspace.root
    prices = riskjobs.query("SELECT instrument, date AS last_date FROM prices ORDER BY date", root)
    last = riskjobs.query("SELECT * EXCLUDE (night, last_date, version) FROM live.states", root)
    nights = pd.DataFrame({"night": NIGHTS[:-1].as_unit(prices["last_date"].dt.unit)}).merge(last, "cross")
    states = pd.merge_asof(nights, prices, left_on="night", right_on="last_date", by="instrument")
    states["state"] = (states["night"] == states["last_date"]).map({True: "ok", False: "closed"})

    sql = f"FROM forecasts WHERE model = 'auto' AND level = {LEVEL} AND loss IS NOT NULL ORDER BY date"
    record = riskjobs.query(sql, root)
    breached = (record["loss"] > record["var"]).groupby([record["instrument"], record["side"]])
    breaches = breached.transform(lambda days: days.rolling(BACKTEST_DAYS).sum())
    lights = record[["instrument", "model", "side", "level", "horizon"]].assign(
        as_of=record["date"], breaches=breaches
    )
    lights = lights[lights["as_of"] < NIGHTS[-1]].dropna().astype({"breaches": int})
    zones = {count: traffic_light(count, BACKTEST_DAYS, 1 - LEVEL) for count in set(lights["breaches"])}
    lights = lights.assign(zone=lights["breaches"].map(zones), n=BACKTEST_DAYS, run_kind="night")
    lights = lights.assign(missing=0, rejected=False, rank=1, undefined="{}")
    columns = riskjobs.query("SELECT * EXCLUDE (version) FROM live.backtests LIMIT 0", root).columns
    lights = lights.assign(**dict.fromkeys(columns.difference(lights.columns)))
    with workspace.store.writing("ingest", "{}") as store:
        store.merge(Rows("states", states, states[["night"]].drop_duplicates()))
        store.merge(Rows("backtests", lights, lights[["instrument", "as_of"]].drop_duplicates()))


def verdicts(workspace: Workspace) -> Iterator[Verdict]:
    with workspace.store.reading() as store:
        runs = store.arrow("report/run/runs", night=NIGHTS[-1].date())
        for night in NIGHTS:
            dated = runs.drop_columns("as_of").append_column("as_of", [[night.date()] * len(runs)])
            yield NightReport(read_overview(workspace.store, store, read_subjects(store, dated))).verdict


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        kept = Path(sys.argv[1]) if sys.argv[1:] else Path(scratch, "backfill")
        if not kept.exists():
            backfill(kept)
        workspace = Workspace.open(shutil.copytree(kept, Path(scratch, "nights")))
        add_nights(workspace)
        found = list(verdicts(workspace))
    kinds = Counter((t.kind.needs_action, t.kind.name) for verdict in found for t in verdict.topics)
    rows = [(name, "action" if action else "note", n) for (action, name), n in sorted(kinds.items())[::-1]]
    print(pd.DataFrame(rows, columns=["alert", "counts as", "nights"]).to_string(index=False))
    calling = sum(bool(verdict.actions) for verdict in found)
    print(f"\nAction needed on {calling} of {len(found)} nights; the target is at most {len(found) // 10}.")


if __name__ == "__main__":
    main()
