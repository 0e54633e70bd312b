"""How often true settlements are held, and how often a typo of 12% is, on the real futures files.

Every day after the first 60 arrives as new, and a person accepts each hold.
"""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from riskjobs.market.calendars.trading_days import calendar_for
from riskjobs.market.futures.series import Futures, followed
from riskjobs.market.quality.curve import screen_curve
from riskjobs.market.quality.decisions import Decision
from riskjobs.market.quality.results import Screened
from riskjobs.market.quality.screening import Screening
from riskjobs.market.sources.feed import Feed

FEED = Feed(futures=Futures())
FIRST_LOAD, TYPOS, CONTEXT = 60, 100, 250
COLUMNS = ["date", "contract", "expiry", "settle"]


def products(folder: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    gold = pd.read_csv(folder / "mcx_gold_contracts.csv").rename(columns={"close": "settle"})
    ten = pd.read_csv(folder / "ten_commodities_1995_2010.csv.gz")
    files = {
        "wti": pd.read_csv(folder / "wti_contracts.csv"),
        "mcx gold": gold.assign(contract=gold["expiry"]),
    }
    files |= dict(iter(ten.rename(columns={"last_trade": "expiry", "price": "settle"}).groupby("commodity")))
    for name, rows in files.items():
        dated = rows[COLUMNS].dropna().astype({"date": "datetime64[us]", "expiry": "datetime64[us]"})
        yield (
            name,
            dated.drop_duplicates(["date", "contract"]).sort_values(["date", "expiry"], ignore_index=True),
        )


def screened(
    rows: pd.DataFrame, decisions: list[Decision], series: pd.DataFrame | None, accepted: pd.DataFrame
) -> Screened:
    quotes = followed(rows, Futures())
    calendar = calendar_for(None, quotes.index)
    return screen_curve(rows, accepted, Screening(quotes, FEED, calendar, decisions, series), decisions)


def holds(rows: pd.DataFrame) -> tuple[list[Decision], Screened]:
    """The decisions that a person had to make, and the end result."""
    start = rows[rows["date"] <= rows["date"].unique()[FIRST_LOAD]]
    result = screened(start, [], None, start[:0])
    followed_codes, ruled, decided = (
        followed(rows, Futures())["contract"],
        list(result.ruled),
        list[Decision](),
    )
    while True:
        accepted = result.settlements.rename(columns={"price": "settle"})
        result = screened(rows, ruled + decided, result.series, accepted)
        asking = [price for price in result.held if price.asks]
        if not asking:
            return decided, result
        # Later holds may come of the first one's waiting, which a person's decision that night would end.
        for price in (price for price in asking if price.date == asking[0].date):
            code = "" if followed_codes.get(pd.Timestamp(price.date)) == price.contract else price.contract
            decided.append(
                Decision(price.date, "accept", price.price, None, price.reason, "Ann", contract=code)
            )
        night = pd.Timestamp(asking[0].date)
        result = replace(
            result,
            series=result.series[:night],
            settlements=result.settlements[result.settlements["date"] <= night],
        )


def typos(rows: pd.DataFrame, series: pd.DataFrame) -> tuple[int, int]:
    """How many typos are held, and how many true prices beside them."""
    random, days = np.random.default_rng(0), rows["date"].unique()
    caught = bystanders = 0
    seen_before = (
        rows.duplicated("contract") & (rows["date"] > days[CONTEXT]) & (rows["date"] <= rows["expiry"])
    )
    for at in random.choice(rows.index[seen_before], TYPOS):
        day, code = rows.loc[at, ["date", "contract"]]
        recent = rows[rows["date"].between(days[days.searchsorted(day) - CONTEXT], day)].copy()
        recent.loc[at, "settle"] *= random.choice([0.88, 1.12])
        known = series[(series.index >= recent["date"].iloc[0]) & (series.index < day)]
        result = screened(recent, [], known, recent[recent["date"] < day])
        held = {price.contract for price in result.held if price.date == day.date()}
        caught, bystanders = caught + (code in held), bystanders + len(held - {code})
    return caught, bystanders


def main() -> None:
    heads = ("days", "prices", "nights held", "series held", "confirmed", "typos held %", "held beside")
    print(" " * 14 + "".join(f"{head:>14}" for head in heads))
    for name, rows in products(Path(os.environ["RISKJOBS_REFERENCE_DATA"]) / "futures"):
        decided, result = holds(rows)
        nights, whole_days = len({one.date for one in decided}), sum(not one.contract for one in decided)
        confirmed = sum(finding.kind == "confirmed" for finding in result.findings)
        caught, bystanders = typos(rows, result.series)
        counts = (
            rows["date"].nunique(),
            len(rows),
            nights,
            whole_days,
            confirmed,
            100 * caught // TYPOS,
            bystanders,
        )
        print(f"{name:<14}" + "".join(f"{count:>14}" for count in counts), flush=True)
        for one in decided:
            print(f"    {one.reason.partition(' Decide')[0]}")


if __name__ == "__main__":
    main()
