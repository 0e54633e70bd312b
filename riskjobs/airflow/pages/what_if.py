"""The what-if form. It changes nothing, so anyone who may see the accounts may use it."""

from typing import Annotated

from fastapi import APIRouter, Form, Request
from fastapi.responses import HTMLResponse

from riskjobs.airflow import site
from riskjobs.airflow.pages.rendering import for_a_form, rendered
from riskjobs.errors import InputError, RiskjobsError
from riskjobs.jobs.margins.what_if.answers import what_if
from riskjobs.jobs.margins.what_if.typed_tables import typed_table, with_header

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
        found = what_if(site.root(), typed_table("trades", trades), typed_table("prices", prices), force)
        answers = found.to_dict("records")
    except RiskjobsError as error:
        status, refusal = 400 if isinstance(error, InputError) else 503, for_a_form(error)
    typed = {"trades": with_header("trades", trades), "prices": with_header("prices", prices), "force": force}
    return rendered(
        request, "what_if.html", status, answers=answers, most=_SHOWN_ACCOUNTS, refusal=refusal, typed=typed
    )
