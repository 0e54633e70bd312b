"""Who may see the page and who may act on it, and the proof that a form came from the page itself."""

import jwt
from airflow.api_fastapi.auth.managers.models.base_user import BaseUser
from airflow.api_fastapi.auth.managers.models.resource_details import DagAccessEntity
from airflow.api_fastapi.core_api.security import GetUserDep, requires_access_dag
from airflow.configuration import conf
from fastapi import Depends, HTTPException, Request
from itsdangerous import BadData, URLSafeTimedSerializer

from riskjobs.airflow import site

_TOKEN_SECONDS = 24 * 60 * 60

may_read = requires_access_dag("GET", param_dag_id=site.NIGHT_DAG)
may_trigger = requires_access_dag("POST", DagAccessEntity.RUN, site.NIGHT_DAG)


def can_act(request: Request, user: BaseUser) -> bool:
    try:
        may_trigger(request, user)
    except HTTPException:
        return False
    return True


def has_role(user: BaseUser, role: str) -> bool:
    """Return whether the user has this role.

    Airflow has no call for this. The simple auth manager's users have a `role`, and FAB's have `roles`.
    """
    roles = [getattr(user, "role", None), *getattr(user, "roles", ()), *_keycloak_roles(user)]
    return role.casefold() in {str(getattr(each, "name", each)).casefold() for each in roles if each}


def _keycloak_roles(user: BaseUser) -> list[str]:
    """Return the roles in the user's access token: the realm's, and those of Airflow's own client.

    The signature is left to Keycloak, which is shown this same token by `may_trigger` before any action.
    """
    try:
        claims = jwt.decode(getattr(user, "access_token", ""), options={"verify_signature": False})
    except jwt.InvalidTokenError:
        return []
    client = conf.get("keycloak_auth_manager", "client_id", fallback=None)
    grants = claims.get("realm_access", {}), claims.get("resource_access", {}).get(client, {})
    return [role for grant in grants for role in grant.get("roles", ())]


def login(user: BaseUser) -> str:
    """Return the user's login name. FAB's `get_name` and `get_id` may be a display name and a row number."""
    return str(getattr(user, "username", None) or user.get_name())


def form_token(user: BaseUser) -> str:
    return _signer().dumps(str(user.get_id()))


async def _comes_from_the_page(request: Request, user: GetUserDep) -> None:
    """Check the form's token.

    A cookie is no proof, since a browser sends it with forms from other ports too.
    """
    try:
        signed_for = _signer().loads(str((await request.form()).get("token")), _TOKEN_SECONDS)
    except BadData:
        signed_for = None
    if (
        signed_for != str(user.get_id())
        or request.headers.get("sec-fetch-site", "same-origin") != "same-origin"
    ):
        raise HTTPException(403, "This form is too old, or is not from the Risk page. Load the page again.")


def _signer() -> URLSafeTimedSerializer:
    return URLSafeTimedSerializer(conf.get_mandatory_value("api", "secret_key"), salt="riskjobs form")


ACTS = [Depends(may_trigger), Depends(_comes_from_the_page)]
