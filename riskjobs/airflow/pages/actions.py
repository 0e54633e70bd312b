"""The handlers of the page's forms. Each fails if its subject has changed since the person saw it."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from datetime import date
from decimal import Decimal, InvalidOperation
from typing import Annotated

from airflow.api_fastapi.auth.managers.models.base_user import BaseUser
from airflow.api_fastapi.core_api.security import GetUserDep
from fastapi import APIRouter, Form, HTTPException, Request
from fastapi.responses import RedirectResponse, Response
from pydantic import BaseModel

from riskjobs.airflow import site
from riskjobs.airflow.pages import access
from riskjobs.airflow.pages.overview import risk_page
from riskjobs.airflow.pages.rendering import for_a_form, risk_home
from riskjobs.airflow.pages.runs import latest_runs, start_night
from riskjobs.errors import InputError, RiskjobsError
from riskjobs.jobs.margins.ledger.breaks import decide_breaks
from riskjobs.jobs.margins.what_if.typed_tables import without_grouping
from riskjobs.jobs.operations.holds import open_holds
from riskjobs.jobs.operations.status import open_breaks, workspace_status
from riskjobs.jobs.prices.decide import decide
from riskjobs.jobs.publishing import approval
from riskjobs.jobs.workspace import Workspace
from riskjobs.locks import exclusive
from riskjobs.margin.problems import Action
from riskjobs.market.quality.decisions import Command

_PATIENCE = 60
_VALUES = {"correct": "the right price", "adjust": "the factor"}

router = APIRouter(dependencies=access.ACTS)


class _Decision(BaseModel):
    """The fields that every decision form has. `seen` is the effect in money that the page showed."""

    reason: str = ""
    rerun: bool = False
    value: str = ""
    seen: str = ""

    def review(self, effects: Sequence[str]) -> bool:
        """Refuse the form, with the effects, until it is sent again by someone who has seen them."""
        if effects and (text := " ".join(effects)) != self.seen:
            self.seen = text
            raise InputError(f"check its effect first. {text} If that is right, send the decision again")
        return True


class PriceDecision(_Decision):
    """The form that decides on a held price. `price` is the one that the page showed."""

    instrument: str
    contract: str = ""
    day: date
    price: float
    action: Command

    def number(self) -> float | None:
        wanted = _VALUES.get(self.action)
        if wanted is None:
            if self.value.strip():
                raise InputError(
                    f"to {self.action} a price takes no number; choose Correct or Adjust, or clear it"
                )
            return None
        try:
            return float(without_grouping(self.value))
        except ValueError:
            raise InputError(
                f'to {self.action} a price, give {wanted}, like 1234.5, not "{self.value}"'
            ) from None


class BreakForm(_Decision):
    """The form that decides on a reconciliation break."""

    break_id: str
    action: Action
    force: bool = False

    def trade_price(self) -> Decimal | None:
        try:
            return Decimal(without_grouping(self.value)) if self.value.strip() else None
        except InvalidOperation:
            raise InputError(f'give the trade\'s price like 1234.5, not "{self.value}"') from None


class UndoForm(_Decision):
    """The form that undoes a decision on a break.

    `version` is the run that recorded the decision which the page showed.
    """

    break_id: str
    version: int


class UndoPriceForm(_Decision):
    """The form that undoes a decision on a price.

    `version` is the run that recorded the decision which the page showed.
    """

    instrument: str
    contract: str = ""
    day: date
    version: int


@router.post("/decide-price")
def decide_price(request: Request, user: GetUserDep, form: Annotated[PriceDecision, Form()]) -> Response:
    def record(workspace: Workspace, by: str) -> None:
        with workspace.store.reading() as store:
            holds = open_holds(store, instrument=form.instrument)
        if (form.contract, form.day, form.price) not in [
            (h.contract, h.held.day, h.held.price) for h in holds
        ]:
            raise InputError(
                f"the price of {form.instrument} on {form.day} has been decided or revised since the page "
                "was loaded"
            )
        # A split or a splice moves every maturity. Any other decision is on the one that was shown.
        contract = None if form.action in ("adjust", "splice") else form.contract or None
        decide(
            workspace,
            form.instrument,
            form.day,
            form.action,
            form.reason,
            by,
            form.number(),
            contract=contract,
            review=lambda proposed: form.review(proposed.effects),
        )

    return _decided(request, user, form, record)


@router.post("/decide-break")
def decide_break(request: Request, user: GetUserDep, form: Annotated[BreakForm, Form()]) -> Response:
    def record(workspace: Workspace, by: str) -> None:
        with workspace.store.reading() as store:
            if form.break_id not in set(open_breaks(store)["break_id"]):
                raise InputError("that break has been decided or has changed since the page was loaded")
        decide_breaks(
            workspace,
            [form.break_id],
            form.action,
            form.reason,
            by,
            form.trade_price(),
            form.force,
            form.review,
        )

    return _decided(request, user, form, record)


@router.post("/undo-break")
def undo_break(request: Request, user: GetUserDep, form: Annotated[UndoForm, Form()]) -> Response:
    def record(workspace: Workspace, by: str) -> None:
        with workspace.store.reading() as store:
            if store.value("operations/break_decided_in", break_id=form.break_id) != form.version:
                raise InputError("that decision has been undone or replaced since the page was loaded")
        decide_breaks(workspace, [form.break_id], "undo", form.reason, by, review=form.review)

    return _decided(request, user, form, record)


@router.post("/undo-price")
def undo_price(request: Request, user: GetUserDep, form: Annotated[UndoPriceForm, Form()]) -> Response:
    def record(workspace: Workspace, by: str) -> None:
        with workspace.store.reading() as store:
            last = store.value(
                "operations/price_decided_in", **form.model_dump(include={"instrument", "contract", "day"})
            )
        if last != form.version:
            raise InputError("that decision has been undone or replaced since the page was loaded")
        decide(
            *(workspace, form.instrument, form.day, "undo", form.reason, by),
            contract=form.contract or None,
            review=lambda proposed: form.review(proposed.effects),
        )

    return _decided(request, user, form, record)


@router.post("/rerun")
def rerun(request: Request, user: GetUserDep, night: Annotated[date | None, Form()] = None) -> Response:
    try:
        with _one_at_a_time():
            start_night(night, access.login(user))
    except (RiskjobsError, OSError) as error:
        return _refused(request, user, "The night was not started", error)
    return _done(request, "rerun")


@router.post("/release")
def release(
    request: Request, user: GetUserDep, night: Annotated[date, Form()], run: Annotated[int, Form()]
) -> Response:
    failure = "Nothing was released"
    try:
        workspace = site.workspace()
        with workspace.store.reading() as store:
            held = approval.latest_unreleased(store, night)
        if held is None or held.run != run:
            raise InputError(f"the night of {night} has been released or run again since the page was loaded")
        if not access.has_role(user, held.role):
            raise HTTPException(403, f'Only the role "{held.role}" may release this night')
        if latest_runs(None)[site.NIGHT_DAG].will_run(night):
            raise InputError(f"the night of {night} is about to be run again; release its new version")
        if (latest := workspace_status(workspace.store)) and latest.run == run and latest.is_outdated:
            raise InputError("this version lacks the latest decisions or prices; rerun the night first")
        approval.release(workspace, held, access.login(user))
        failure = "The release is recorded, but nothing has been sent"
        start_night(night, access.login(user), released=True)
    except (RiskjobsError, OSError) as error:
        return _refused(request, user, failure, error)
    return _done(request, f"released&night={night}")


def _decided(
    request: Request, user: BaseUser, form: _Decision, record: Callable[[Workspace, str], None]
) -> Response:
    failure, by = "Nothing was recorded", access.login(user)
    try:
        if not form.reason.strip():
            raise InputError("give a reason, which the report shows")
        with _one_at_a_time():
            record(workspace := site.workspace(), by)
            failure = "The decision is recorded, but the night was not started"
            if form.rerun:
                latest = workspace_status(workspace.store)
                start_night(latest.night if latest else None, by)
    except (RiskjobsError, OSError) as error:
        return _refused(request, user, failure, error, form)
    return _done(request, "decided-rerun" if form.rerun else "decided")


def _one_at_a_time() -> AbstractContextManager[None]:
    """Take the lock on decisions, so that when two people decide the same thing, the second is told."""
    return exclusive(site.root() / "store" / "page.lock", _PATIENCE, "another decision is being recorded")


def _refused(
    request: Request, user: BaseUser, failure: str, error: Exception, form: _Decision | None = None
) -> Response:
    status = 400 if isinstance(error, InputError) else 503
    return risk_page(
        request, user, status, f"{failure}: {for_a_form(error)}", form.model_dump() if form else {}
    )


def _done(request: Request, what: str) -> Response:
    return RedirectResponse(f"{risk_home(request)}?done={what}", 303)
