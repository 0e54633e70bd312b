"""Fix what a night is about: its date, its settings, its portfolios and the version of the store."""

import time
from collections.abc import Iterable, Iterator, Mapping
from datetime import date

from riskjobs.errors import InputError
from riskjobs.jobs.digests import digest
from riskjobs.jobs.night.dates import night_date
from riskjobs.jobs.night.snapshot import Obstacle, Plan, Snapshot, Task
from riskjobs.jobs.portfolios.books import Books
from riskjobs.jobs.subjects import SubjectKind
from riskjobs.jobs.workspace import Workspace
from riskjobs.store.access import Reader


def plan_night(
    workspace: Workspace,
    as_of: date | None = None,
    start: date | None = None,
    timings: dict[str, float] | None = None,
    margins_only: bool = False,
) -> Snapshot:
    """Write the plan that the workers follow. It reads no prices: each worker finds its own days to compute.

    `as_of` defaults to the latest date with prices. Days at risk from `start` on are computed afresh.
    """
    began, recorded = time.time(), workspace.settings.as_json()
    with workspace.store.reading() as store:
        as_of = night_date(workspace, store, as_of)
        if start is not None and start > as_of:
            raise InputError(f"--from {start} is after the as-of date, {as_of}")
        books = Books.read(store, workspace.root, workspace.settings.on(as_of), as_of)
        prices_run = store.value("last_input_run")
        plan = Plan(
            as_of=as_of,
            restate_from=start,
            settings=recorded,
            input_hash=digest(str(prices_run), repr(books.groups)),
            last_run=store.last_run(),
            after_run=store.value("last_night_run"),
            prices_run=prices_run,
            tasks=tuple(_tasks(store, books)),
            timings=(timings or {}) | {"plan": time.time() - began},
            planned_at=time.time(),
            margins_only=margins_only,
            portfolios=tuple(books.groups),
        )
    with Snapshot.writing(workspace.scratch, f"night-{as_of}") as snapshot:
        snapshot.put_books(books)
        snapshot.put_plan(plan)
    return snapshot


def _tasks(store: Reader, books: Books) -> Iterator[Task]:
    """The portfolios, which take longest, and then the instruments by name, as the store has them."""
    done = store.mapping("night/done", night=books.night)
    inspected = store.mapping("night/inspected", night=books.night)
    findings: dict[str, dict[str, str]] = {}
    for row in store.rows(dict[str, str], "obstacles", as_of=books.night):
        findings.setdefault(row["instrument"], row)
    kinds: dict[str, SubjectKind] = dict.fromkeys(books.groups, "portfolio")
    kinds |= dict.fromkeys(sorted(books.settings.instruments), "instrument")
    for name, kind in kinds.items():
        obstacle = _obstacle(name, books.constituents(name) if kind == "portfolio" else [name], findings)
        yield Task(
            name=name, kind=kind, obstacle=obstacle, done=done.get(name), inspected=inspected.get(name)
        )


def _obstacle(name: str, parts: Iterable[str], findings: Mapping[str, dict[str, str]]) -> Obstacle | None:
    found = [findings[part] for part in parts if part in findings]
    if not found:
        return None
    worst = min(found, key=lambda row: (row["severity"], row["instrument"]))
    whose = "" if worst["instrument"] == name else f"{worst['instrument']}: "
    return "failed" if worst["severity"] == "error" else "held", whose + worst["message"]
