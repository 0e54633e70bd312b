"""The Risk page and the reports, for those whom Airflow lets see the night's DAG.

A section of the page is a file in `templates/airflow/sections`. A form that changes anything posts to a
router that depends on `access.ACTS`, and carries `form_token`.
"""

from urllib.parse import urlencode

from fastapi import Depends, FastAPI, Request
from fastapi.exception_handlers import http_exception_handler
from fastapi.exceptions import RequestValidationError
from fastapi.responses import RedirectResponse, Response
from starlette.exceptions import HTTPException

from riskjobs.airflow.pages import access, actions, overview, reports, what_if
from riskjobs.airflow.pages.rendering import airflow_home, rendered, risk_home, wants_a_page

# Airflow guards nothing in a plugin's app, and a mounted StaticFiles would slip past this dependency.
app = FastAPI(openapi_url=None, dependencies=[Depends(access.may_read)])
for module in (overview, actions, what_if, reports):
    app.include_router(module.router)


@app.exception_handler(HTTPException)
async def _refusal(request: Request, error: HTTPException) -> Response:
    """Answer a refused request.

    Someone who follows the email's link is sent to sign in, and then on to the report.
    """
    if not wants_a_page(request):
        return await http_exception_handler(request, error)
    home = request.url.replace(path=risk_home(request), query="")
    if error.status_code == 401 or error.detail == "Invalid JWT token":
        back = request.url if request.method == "GET" else home
        return RedirectResponse(f"{airflow_home(request)}/api/v2/auth/login?{urlencode({'next': back})}", 303)
    if error.status_code == 405:  # the address of a form's answer was opened again
        return RedirectResponse(risk_home(request), 303)
    return rendered(request, "error.html", error.status_code, cause=error.detail)


@app.exception_handler(RequestValidationError)
async def _incomplete_form(request: Request, error: RequestValidationError) -> Response:
    fields = ", ".join(dict.fromkeys(str(each["loc"][-1]) for each in error.errors()))
    return await _refusal(request, HTTPException(422, f"The form lacks a usable value for: {fields}"))
