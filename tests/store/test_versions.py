import subprocess
import sys
from datetime import date
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

from riskjobs.errors import InputError, RiskjobsError
from riskjobs.store import schema
from riskjobs.store.analysts import run_query
from riskjobs.store.database import Store
from riskjobs.store.rows import Rows, spool, spooled

DAY = date(2020, 1, 2)


def fits(instrument, **logliks):
    frame = pd.DataFrame({"model": list(logliks), "loglik": list(logliks.values())})
    frame = frame.assign(n=100, status="ok", reason="", params="{}", state="{}")
    return Rows.at("fits", frame, instrument=instrument, as_of=DAY)


def write(store, *batches):
    with store.writing("night", "{}", DAY) as writer:
        return sum(writer.merge(rows) for rows in batches)


def rows_of(store, sql):
    return [tuple(row) for row in run_query(store.published, sql).itertuples(index=False)]


@pytest.fixture
def store(tmp_path):
    (tmp_path / "odd [name] o'k=1").mkdir()
    store = Store(tmp_path / "odd [name] o'k=1")
    write(store, fits("gold", a=1.0, b=np.nan), fits("oil", a=3.0))
    return store


def test_the_same_rows_again_change_nothing_not_even_the_file(store):
    before = store.published.stat().st_mtime_ns
    assert write(store, fits("gold", b=np.nan, a=1.0)) == 0
    assert rows_of(store, "SELECT run FROM runs") == [(1,)]
    assert store.published.stat().st_mtime_ns == before


def test_a_changed_row_is_a_new_version_beside_the_old(store):
    write(store, fits("gold", a=1.5, b=np.nan))
    assert rows_of(
        store, "SELECT loglik, version, superseded FROM history.fits WHERE model = 'a' ORDER BY ALL"
    ) == [(1.0, 1, 2), (1.5, 2, None), (3.0, 1, None)]
    current = "SELECT loglik FROM live.fits WHERE model = 'a' ORDER BY instrument"
    assert rows_of(store, current) == [(1.5,), (3.0,)]
    assert rows_of(store, f"SET VARIABLE run = 1; {current}") == [(1.0,), (3.0,)]


def test_rows_missing_from_their_scope_are_superseded_and_others_are_left(store):
    write(store, fits("gold"))
    assert rows_of(store, "SELECT instrument FROM live.fits") == [("oil",)]
    assert rows_of(store, "SELECT count(*) FROM history.fits") == [(3,)]


def test_spooled_rows_merge_like_rows_in_memory(store):
    folders = [store.root / "scratch" / name for name in "123"]
    spool([fits("gold", a=1.0, b=np.nan)], folders[0])
    spool([fits("oil")], folders[1])
    spool([fits("tin", a=7.0)], folders[2])
    assert write(store, *spooled(folders)) == 2
    assert rows_of(store, "SELECT DISTINCT instrument FROM live.fits ORDER BY ALL") == [("gold",), ("tin",)]


def test_a_run_that_fails_halfway_leaves_no_trace(store):
    with pytest.raises(ZeroDivisionError), store.writing("night", "{}", DAY) as writer:
        writer.merge(fits("gold", a=9.0))
        raise ZeroDivisionError
    assert write(store, fits("gold", a=1.0, b=np.nan)) == 0


def test_a_store_from_a_later_release_is_refused_untouched(store):
    with duckdb.connect(store.private) as connection:
        connection.execute("UPDATE store_format SET version = version + 1")
    before = store.private.read_bytes(), store.published.read_bytes()
    with pytest.raises(RiskjobsError, match=f"format version {schema.format_version() + 1}.*Upgrade"):
        write(store, fits("gold", a=2.0))
    assert (store.private.read_bytes(), store.published.read_bytes()) == before


def test_a_later_migration_is_applied_once_and_keeps_the_rows(store, monkeypatch, tmp_path):
    later = tmp_path / f"{schema.format_version() + 1:03}"
    later.mkdir()
    (later / "a.sql").write_text("ALTER TABLE history.fits ADD COLUMN passes INTEGER DEFAULT 3;")
    released = schema._migrations()
    monkeypatch.setattr(schema, "_migrations", lambda: [*released, later])
    write(store)
    write(store)
    assert rows_of(store, "SELECT count(*), sum(passes) FROM live.fits") == [(3, 9)]


@pytest.mark.parametrize("lost", ["private", "published"])
def test_either_copy_is_made_again_from_the_other(store, lost):
    getattr(store, lost).unlink()
    assert write(store, fits("oil", a=3.0)) == 0
    assert rows_of(store, "SELECT count(*) FROM live.fits") == [(3,)]


@pytest.mark.parametrize("read_only", [True, False])
def test_an_analyst_s_open_connection_does_not_stop_a_run(store, read_only):
    hold = f"import duckdb, sys; c = duckdb.connect(sys.argv[1], {read_only}); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, store.published], **pipes) as analyst:
        analyst.stdout.readline()
        write(store, fits("tin", a=1.0))
        assert rows_of(store, "SELECT max(run) FROM runs") == [(2,)]
        analyst.communicate(b"\n")


@pytest.mark.parametrize(
    "sql",
    ["DELETE FROM history.fits", "COPY (SELECT 1) TO '{file}'", "ATTACH '{file}' AS other", "SELEC 1", " "],
)
def test_a_query_can_write_nothing(store, tmp_path, sql):
    with pytest.raises(InputError):
        run_query(store.published, sql.format(file=tmp_path / "out"))
    assert not (tmp_path / "out").exists()
    assert rows_of(store, "SELECT count(*) FROM live.fits") == [(3,)]


@pytest.mark.parametrize(
    "sql", ["EXPORT DATABASE '{file}.tmp'", "COPY (SELECT 1) TO '{file}'", "COPY (SELECT 1) TO '{file}.wal'"]
)
def test_a_query_cannot_write_to_the_published_copy_or_beside_it(store, sql):
    def files():
        return {path: path.stat().st_mtime_ns for path in store.published.parent.rglob("*")}

    before = files()
    with pytest.raises(InputError):
        run_query(store.published, sql.format(file=store.published) + "; SELECT 1")
    assert files() == before
    assert run_query(store.published, "CREATE TEMP TABLE t AS FROM live.fits; FROM t").shape[0] == 3


def test_rows_that_lack_a_column_repeat_a_key_or_leave_their_scope_are_refused(store):
    good = fits("gold", a=2.0)
    for frame, cause in (
        (good.frame.drop(columns="loglik"), "lack the columns"),
        (pd.concat([good.frame, good.frame.assign(loglik=5.0)]), "given twice"),
        (good.frame.assign(instrument="oil"), "outside the scope"),
    ):
        with pytest.raises((KeyError, ValueError), match=cause):
            write(store, Rows("fits", frame, good.scope))
    assert rows_of(store, "SELECT run FROM runs") == [(1,)]


def test_every_table_states_a_key_of_its_own_columns(store):
    tables = """
        SELECT table_name, any_value(t.comment), list(column_name)
        FROM duckdb_tables() t JOIN duckdb_columns() USING (schema_name, table_name)
        WHERE schema_name = 'history' AND table_name NOT IN ('runs', 'findings', 'account_problems')
        GROUP BY 1
    """
    for table, comment, columns in rows_of(store, tables):
        assert set(str(comment).removeprefix("key: ").split(", ")) <= set(columns), table


def test_rows_staged_by_a_run_that_is_killed_are_taken_back(store):
    script = """
import os, sys
from pathlib import Path
from riskjobs.store.database import Store
from tests.store.test_versions import fits
with Store(Path(sys.argv[1])).running("night", "{}") as run:
    run.stage([fits("gold", a=9.0, c=9.0)])
    os._exit(9)
"""
    history = (
        "SELECT instrument, model, loglik, version, superseded IS NULL FROM history.fits WHERE model <> 'b'"
    )
    assert (
        subprocess.run([sys.executable, "-c", script, store.root], cwd=Path(__file__).parents[2]).returncode
        == 9
    )
    write(store, fits("oil", a=4.0))
    expected = [("gold", "a", 1, 1, True), ("oil", "a", 3, 1, False), ("oil", "a", 4, 2, True)]
    assert sorted(rows_of(store, history)) == expected
