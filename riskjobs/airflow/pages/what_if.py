"""The what-if form. It changes nothing, so anyone who may see the accounts may use it."""

from typing import Annotated

from fastapi import APIRouter, Form, Request
from fastapi.responses import HTMLResponse

from riskjobs.airflow import site
from riskjobs.airflow.pages.rendering import rendered
from riskjobs.errors import InputError, RiskjobsError
from riskjobs.jobs.margins.what_if import Given, what_if

_SHOWN_ACCOUNTS = 200

router = APIRouter()


@router.post("/what-if")
def answer(
    request: Request,
    trades: Annotated[str, Form()] = "",
    prices: Annotated[str, Form()] = "",
    force: Annotated[bool, Form()] = False,
) -> HTMLResponse:
    answers, status, refusal = [], 200, ""
    try:
        found = what_if(site.root(), _typed("trades", trades), _typed("prices", prices), force)
        answers = found.to_dict("records")
    except RiskjobsError as error:
        status, refusal = 400 if isinstance(error, InputError) else 503, str(error)
    typed = {"trades": trades, "prices": prices, "force": force}
    return rendered(
        request, "what_if.html", status, answers=answers, most=_SHOWN_ACCOUNTS, refusal=refusal, typed=typed
    )


def _typed(name: str, text: str) -> Given | None:
    """A box that holds just the header it came with is empty."""
    lines = text.strip().splitlines()
    untouched = len(lines) == 1 and not any(map(str.isdigit, lines[0]))
    return Given(name, text.encode(), ours=True) if lines and not untouched else None
