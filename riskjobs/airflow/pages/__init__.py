"""The Risk page and the reports, for those whom Airflow lets see the night's DAG.

A section of the page is a file in `templates/airflow/sections`. A form that changes anything posts to a
router that depends on `access.ACTS`, and carries `form_token`.
"""

from urllib.parse import urlencode

from fastapi import Depends, FastAPI, HTTPException, Request
from fastapi.exception_handlers import http_exception_handler
from fastapi.responses import RedirectResponse, Response

from riskjobs.airflow.pages import access, actions, overview, reports, what_if
from riskjobs.airflow.pages.rendering import airflow_home, wants_a_page

# Airflow guards nothing in a plugin's app, and a mounted StaticFiles would slip past this dependency.
app = FastAPI(openapi_url=None, dependencies=[Depends(access.may_read)])
for module in (overview, actions, what_if, reports):
    app.include_router(module.router)


@app.exception_handler(HTTPException)
async def _refusal(request: Request, error: HTTPException) -> Response:
    """Someone who follows the email's link is sent to sign in, and then on to the report."""
    signed_out = error.status_code == 401 or error.detail == "Invalid JWT token"
    if signed_out and wants_a_page(request):
        back = request.url if request.method == "GET" else request.url_for("overview")
        return RedirectResponse(f"{airflow_home(request)}/api/v2/auth/login?{urlencode({'next': back})}", 303)
    return await http_exception_handler(request, error)
