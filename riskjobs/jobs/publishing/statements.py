"""Read accounts' statements from the store, and write them as files when they are asked for."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

import pandas as pd

from riskjobs.errors import InputError, suggestion
from riskjobs.files import replacing
from riskjobs.jobs.publishing.approval import is_withheld
from riskjobs.jobs.publishing.published import as_published
from riskjobs.jobs.workspace import Workspace
from riskjobs.report.data.accounts import by_account
from riskjobs.report.data.results import Row
from riskjobs.report.formats import Dates
from riskjobs.report.html.environment import Templates
from riskjobs.report.names import slug
from riskjobs.report.statements.figures import AccountStatement
from riskjobs.report.statements.notice import StatementNotice
from riskjobs.store.access import Reader


def read_statements(store: Reader, night: date, names: Sequence[str]) -> dict[str, AccountStatement]:
    wanted = pd.DataFrame({"account": list(names)}, dtype="str")

    def read(query: str) -> dict[str, list[Row]]:
        table = store.arrow(f"statements/{query}", night=night, wanted=wanted)
        return by_account(Row(**cells) for cells in table.to_pylist())

    figures = read("accounts")
    parts = {
        query: read(query)
        for query in ("entries", "positions", "trades", "breaks", "cash", "balances", "calls")
    }
    return {
        name: AccountStatement(
            night,
            name,
            next(iter(figures.get(name, ())), None),
            **{query: rows.get(name, []) for query, rows in parts.items()},
        )
        for name in names
    }


def notices(workspace: Workspace, night: date | None, names: Sequence[str] | None) -> list[StatementNotice]:
    """Return the statements of the night's latest run, for the `names` or else for every account."""
    with as_published(workspace.root, night) as (store, run):
        night = run.as_of
        if names is None:
            names = store.column("statements/names", night=night)
        statements = read_statements(store, night, names)
    options, number = workspace.settings.report, run.run
    templates = Templates(workspace.root / "templates", Dates(options.dates == "jalali"))
    released = not is_withheld(workspace, night, number)
    return [
        StatementNotice(statement, number, options.title, templates, released)
        for statement in statements.values()
    ]


def write_statements(
    workspace: Workspace, night: date | None, names: Sequence[str], output: Path | None
) -> Iterator[tuple[StatementNotice, Path]]:
    """Write each named account's page, with its CSV beside it, or every account's if none is named."""
    with as_published(workspace.root, night) as (store, run):
        night = run.as_of
        known = store.column("statements/names", night=night)
    if not known:
        raise InputError(f"the night of {night} has no accounts; add an [accounts] table, and run it")
    for name in sorted(set(names).difference(known)):
        raise InputError(f'the night of {night} has no account "{name}"; {suggestion(name, known)}')
    folder = output or workspace.root / "statements" / str(night)
    if folder.is_file():
        raise InputError(f"{folder} is a file; name a folder for the statements")
    for notice in notices(workspace, night, names or known):
        stem = slug(notice.statement.account)
        for suffix, text in ((".csv", notice.statement.csv(notice.released)), (".html", notice.page())):
            with replacing(folder / f"{stem}{suffix}") as draft:
                draft.write_bytes(text.encode())
        yield notice, folder / f"{stem}.html"
