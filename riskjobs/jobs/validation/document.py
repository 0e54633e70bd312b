"""Write the validation document, from what a validation and the nights before it have stored."""

from datetime import date
from pathlib import Path

from riskjobs.files import replacing
from riskjobs.jobs.workspace import Workspace
from riskjobs.report.data.results import Row
from riskjobs.report.formats import Dates
from riskjobs.report.html.environment import Templates
from riskjobs.report.validation.document import Document
from riskjobs.settings.root import Settings

_OWN_QUERIES = ("replays", "forecasts", "charged", "departures", "account_breaches", "overdue_losses", "fund")
_QUERIES = {
    **{name: f"validation/{name}" for name in _OWN_QUERIES},
    "subjects": "backtests/validated",
    "portfolios": "account_backtests/validation",
    "accounts": "account_backtests/year",
    "negative_equity": "account_backtests/negative_equity",
    "stresses": "accounts/house/stress",
    "contributions": "accounts/house/fund",
}


def write_document(workspace: Workspace, settings: Settings, night: date) -> Path:
    """Write the validation document. `settings` are those that the validation ran with."""
    with workspace.store.reading() as store:
        tables = {name: store.rows(Row, query, night=night) for name, query in _QUERIES.items()}
        tables |= {name: store.rows(Row, f"validation/{name}") for name in ("months", "breaches")}
    dates = Dates(settings.report.dates == "jalali")
    document = Document(night, settings, dates, tables)
    page = Templates(workspace.root / "templates", dates).render("validation/page.html", document.context())
    target = workspace.root / "validations" / f"{night}.html"
    with replacing(target) as draft:
        draft.write_text(page, "utf-8")
    return target
