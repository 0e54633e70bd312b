"""An OAuth 2 access token for the mail server (RFC 6749, sections 4.4 and 6)."""

import os
from pathlib import Path

from riskjobs.errors import RiskjobsError, TransientError
from riskjobs.settings.operations import REFRESH_TOKEN_VARIABLE, OAuth

_PATIENCE = 60


def access_token(oauth: OAuth, client_secret: str, ca_file: Path | None) -> str:
    """Get an access token, by the refresh token if there is one, or else by the client's credentials."""
    import httpx

    from riskjobs.market.sources.http import http_client

    form = {"grant_type": "client_credentials", "client_id": oauth.client_id, "client_secret": client_secret}
    if refresh_token := os.environ.get(REFRESH_TOKEN_VARIABLE):
        form |= {"grant_type": "refresh_token", "refresh_token": refresh_token}
    if oauth.scope:
        form["scope"] = oauth.scope
    place = f"the token server {httpx.URL(oauth.token_url).host}"
    try:
        with http_client(_PATIENCE, ca_file) as client:
            reply = client.post(oauth.token_url, data=form)
    except httpx.HTTPError as error:
        raise TransientError(f"{place} could not be reached: {error}") from None
    try:
        answer = dict(reply.json())
    except (ValueError, TypeError):
        answer = {}
    if reply.is_success and isinstance(token := answer.get("access_token"), str):
        return token
    cause = " ".join(str(answer.get("error_description") or answer.get("error") or "").split())
    for secret in filter(None, (client_secret, refresh_token)):
        cause = cause.replace(secret, "***")
    kind = TransientError if reply.status_code == 429 or reply.is_server_error else RiskjobsError
    raise kind(f"{place} gave no access token ({reply.status_code}): {cause[:300] or 'check smtp.oauth'}")
