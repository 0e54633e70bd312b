"""Loads that go on from their cache, against loads that read every file and screen all history."""

import os

import duckdb
import numpy as np
import pandas as pd
import pytest

from riskjobs.jobs.prices import reading
from riskjobs.jobs.prices.decide import decide
from riskjobs.jobs.prices.ingest import ingest
from riskjobs.jobs.workspace import Workspace
from riskjobs.market.sources import inbox, intake

DAYS = pd.bdate_range("2021-01-04", periods=400, name="date")
START, NIGHTS = 100, int(os.environ.get("RISKJOBS_LOAD_NIGHTS", "12"))
SEEDS = range(int(os.environ.get("RISKJOBS_LOAD_SEEDS", "1")))
TABLES = "prices series settlements accepted_settlements option_settlements loads findings decisions"
TABLES += " held_prices adjustments price_events rebasings screenings"
MISHAPS = ("spike", "split", "large", "stale", "gap", "correction", "withdrawal", "bad high", "dividend")
MISHAPS += ("cut short", "repeat", "zero", "more decimals")
STYLES = {
    "plain": "",
    "german": "",
    "newest_first": "",
    "rolling": "",
    "bars": 'calendar = {weekdays = "Mon-Fri"}\nscale = 0.01',
    "adjusted": 'column = "close"',
    "day_files": "checks.stale_days = 2",
    "spread": 'returns = "difference"\nshift_days = 7\nchecks.stale_days = 2',
    "curve": 'futures = true\noptions = "inbox/options.csv"',
}


class Provider:
    """One instrument's files. A mishap in the latest row is mended on the night after."""

    def __init__(self, style, seed):
        self.style, self.random = style, np.random.default_rng([seed, list(STYLES).index(style)])
        close = (100 * np.exp(self.random.normal(0, 0.01, len(DAYS)).cumsum())).round(2)
        self.rows = pd.DataFrame({"close": close, "factor": 1.0, "reach": 1.0}, DAYS)
        self.count, self.sent = START, 0

    def files(self, mishap):
        rows, last, close = self.rows, self.count, self.rows["close"].to_numpy().copy()
        earlier = self.random.integers(last - 60, last)
        if mishap == "stale":
            close[last : last + 2] = close[last - 1]
        elif mishap == "correction":
            close[earlier] += 0.05
        elif mishap == "more decimals":
            close[last] += 0.001
        elif mishap == "large":
            close[last] = close[last] * 1.07
        rows["close"] = close.round(3)
        if mishap == "bad high":
            rows.loc[rows.index[last], "reach"] = -1.0
        elif mishap == "dividend":
            rows.loc[: rows.index[last - 1], "factor"] *= 0.98
        elif mishap in ("gap", "withdrawal"):
            self.rows = rows = rows.drop(
                rows.index[last : last + 6] if mishap == "gap" else rows.index[earlier]
            )
        self.count += self.random.choice([1, 1, 2])
        shown = rows.iloc[: self.count].copy()
        shown.iloc[-1, 0] *= {"spike": 1.5, "split": 0.25, "zero": 0}.get(mishap, 1)
        if mishap == "repeat":
            shown = pd.concat([shown, shown.iloc[[earlier]]])
        files = self.written(shown)
        self.sent = self.count - 1 if mishap in ("spike", "split", "zero", "cut short") else self.count
        if mishap == "cut short" and files:
            name = max(files)
            files[name] = files[name][: -self.random.integers(1, 12)]
        return files

    def written(self, rows):
        close, name = rows["close"], f"{self.style}.csv"
        bars = {"open": close, "high": close + rows["reach"], "low": close - 1, "close": close, "volume": 7}
        bars = pd.DataFrame(bars).round(3)
        if self.style == "german":
            return {name: close.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y", lineterminator="\r\n")}
        if self.style == "day_files":
            days = bars.assign(prevclose=(close * rows["factor"] / rows["factor"].shift(-1)).shift().round(3))
            parts = [days.iloc[[n]] for n in range(self.sent, self.count)] if self.sent else [days]
            return {f"{self.style}-{part.index[-1]:%Y%m%d}.csv": part.to_csv() for part in parts}
        if self.style == "curve":
            months = {"2023-03-17": 0, "2023-06-16": 1, "2023-09-15": 2}
            curve = [
                pd.DataFrame({"contract": e[:7], "expiry": e, "settle": close + n}) for e, n in months.items()
            ]
            options = pd.DataFrame(
                {"expiry": "2023-02-17", "strike": 100, "right": "call", "settle": close / 20}
            )
            return {
                name: pd.concat(curve).sort_index(kind="stable").to_csv(),
                "options.csv": options.to_csv(),
            }
        adjusted = bars.assign(**{"adj close": (close * rows["factor"]).round(4)})
        tables = {"newest_first": close[::-1], "rolling": close[-80:], "bars": bars, "adjusted": adjusted}
        return {name: tables.get(self.style, close).to_csv()}


def workspace_at(root, styles=STYLES):
    (root / "inbox").mkdir(parents=True)
    tables = (f'[instruments.{style}]\nfiles = "inbox/{style}*"\n{STYLES[style]}\n' for style in styles)
    (root / "riskjobs.toml").write_text("".join(tables))
    return Workspace.open(root)


def deliver(files, night, *workspaces):
    for workspace in workspaces:
        for name, text in files.items():
            (workspace.inbox / name).write_bytes(text.encode())
            os.utime(workspace.inbox / name, (10**9 + night, 10**9 + night))


def stored(workspace, tables=TABLES):
    """Every row that the store has ever had."""
    with duckdb.connect(workspace.store.private, read_only=True) as store:
        return {
            table: store.sql(
                f"SELECT COLUMNS(lambda c: c != 'decided_at') FROM history.{table} ORDER BY ALL"
            ).fetchall()
            for table in tables.split()
        }


def forget(workspace):
    if workspace.store.private.exists():
        with duckdb.connect(workspace.store.private) as store:
            store.execute("DELETE FROM cache.prices")


@pytest.fixture
def work(monkeypatch):
    """Notes each instrument that is screened whole, and each file that is parsed whole or is opened."""
    done = {"screened": [], "parsed": [], "opened": []}

    def watch(module, function, kind, name):
        real = getattr(module, function)
        monkeypatch.setattr(
            module, function, lambda *given: (done[kind].append(name(*given)), real(*given))[1]
        )

    watch(reading, "_rows", "screened", lambda history, *_: history.name)
    watch(intake, "price_quotes", "parsed", lambda content, name, options: name.removeprefix("inbox/"))
    watch(inbox, "file_bytes", "opened", lambda path: path.name)
    monkeypatch.setattr(inbox, "COARSEST_CLOCK", 0)
    return done


@pytest.mark.parametrize("seed", SEEDS)
def test_the_cache_changes_no_row_whatever_the_mishaps(tmp_path, work, seed):
    cached, whole = workspace_at(tmp_path / "cached"), workspace_at(tmp_path / "whole")
    providers, random, appended = [Provider(style, seed) for style in STYLES], np.random.default_rng(seed), 0
    for night in range(NIGHTS):
        for provider in providers:
            mishap = random.choice(MISHAPS) if night and random.random() < 0.4 else ""
            deliver(provider.files(mishap), night, cached, whole)
        work["screened"].clear()
        ingest(cached, publish=False)
        appended += len(STYLES) - len(work["screened"])
        forget(whole)
        ingest(whole, publish=False)
        if night == NIGHTS // 2:
            for workspace in (cached, whole):
                decide(workspace, "plain", DAYS[20].date(), "reject", "a test", "me")
    found, expected = stored(cached), stored(whole)
    for table, rows in expected.items():
        assert [row for row in found[table] if "me" not in row] == [row for row in rows if "me" not in row], (
            table
        )
    assert expected["held_prices"] and expected["option_settlements"]
    assert appended > len(STYLES) * NIGHTS / 4


def test_ordinary_nights_read_only_the_news_and_store_what_one_load_does(tmp_path, work):
    styles = [style for style in STYLES if style not in ("curve", "rolling")]
    nightly, at_once = workspace_at(tmp_path / "nightly", styles), workspace_at(tmp_path / "at_once", styles)
    providers = [Provider(style, 0) for style in styles]
    for night in range(4):
        files = {name: text for provider in providers for name, text in provider.files("").items()}
        deliver(files, night, nightly, at_once)
        for done in work.values():
            done.clear()
        ingest(nightly, publish=False)
        if night:
            assert not work["screened"]
            assert {name.partition("-")[0] for name in work["parsed"]} == {"day_files", "newest_first.csv"}
    assert min(nightly.inbox.glob("day_files*")).name not in work["opened"]
    ingest(at_once, publish=False)
    found, expected = (stored(workspace, "prices series") for workspace in (nightly, at_once))
    for table, rows in expected.items():
        runs = {at for at, cell in enumerate(rows[0]) if type(cell) is int}
        assert [np.delete(row, list(runs)).tolist() for row in found[table]] == [
            np.delete(row, list(runs)).tolist() for row in rows
        ]


def test_an_old_day_file_that_is_mended_is_read_again_though_its_size_and_time_are_the_same(tmp_path, work):
    workspace, provider = workspace_at(tmp_path, ["day_files"]), Provider("day_files", 0)
    for night in range(3):
        deliver(provider.files(""), night, workspace)
        ingest(workspace, publish=False)
    first = min(workspace.inbox.iterdir())
    deliver({first.name: first.read_text().replace(",7,", ",8,")}, 0, workspace)
    ingest(workspace, publish=False)
    with duckdb.connect(workspace.store.private, read_only=True) as store:
        assert store.sql("SELECT arg_min(volume, date) FROM live.series").fetchall() == [(8,)]
