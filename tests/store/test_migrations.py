"""Migrations of data that the kept workspaces do not have, on a store of format 1 with rows added."""

import json
from datetime import date
from pathlib import Path
from zipfile import ZipFile

import duckdb
import pytest

from riskjobs.market.sources.feed import Feed
from riskjobs.market.sources.identity import url_requests
from riskjobs.store.schema import migrate


@pytest.fixture
def store(tmp_path):
    with ZipFile(Path(__file__).with_name("format_1.zip")) as packed:
        path = packed.extract("riskjobs.duckdb", tmp_path)
    with duckdb.connect(path) as connection:
        yield connection


def test_a_url_is_recorded_as_a_download_would_record_it(store):
    urls = [
        "https://${KEY}@a.example/p?z=1&from={start}&B=2#x?y",
        "https://a.example/p",
        "http://b.example/q?",
    ]
    first, *others = ({"url": url, "since": f"201{n}-01-01"} for n, url in enumerate(urls))
    feed = first | {"sources": [{"files": ["x.csv"]}, *others]}
    settings = json.dumps({"instruments": {"a/b ~c": feed, "fuel": {"files": ["fuel.csv"]}}})
    store.execute("UPDATE history.runs SET settings = ?", [settings])
    store.execute("UPDATE history.loads SET instrument = 'a/b ~c' WHERE instrument = 'metal'")
    migrate(store)
    expected = {
        ("a/b ~c", request.name, request.identity.query, request.identity.since)
        for request in url_requests(Feed.model_validate(feed), {})
    }
    found = store.sql("SELECT instrument, source, query, since FROM live.requests").fetchall()
    assert set(found) == expected and len(found) == 3


def test_a_day_that_was_rejected_whole_stays_rejected_in_every_maturity(store):
    day = date(2024, 2, 14)
    of_the_day = "WHERE instrument = 'fuel' AND date = $1"
    store.execute(
        "INSERT INTO history.decisions SELECT instrument, date, 'reject', price, NULL, NULL, NULL, "
        f"'Bad file', 'Ann', now(), version, NULL FROM history.series {of_the_day}",
        [day],
    )
    store.execute(f"DELETE FROM history.series {of_the_day}", [day])
    migrate(store)
    loaded = store.execute(f"SELECT contract, settle FROM live.settlements {of_the_day}", [day]).fetchall()
    rejected = store.execute(
        f"SELECT contract, price FROM live.decisions {of_the_day} AND contract <> ''",
        [day],
    ).fetchall()
    assert len(loaded) > 1 and sorted(rejected) == sorted(loaded)


def test_a_night_with_no_price_is_taken_to_have_the_day_befores(store):
    ((night,),) = store.sql("SELECT max(as_of) FROM history.margins").fetchall()
    store.execute("UPDATE history.margins SET priced = as_of < ?", [night])
    migrate(store)
    found = store.sql("SELECT DISTINCT as_of = $1, as_of - priced_on FROM live.margins", params=[night])
    assert set(found.fetchall()) == {(True, 1), (False, None)}
