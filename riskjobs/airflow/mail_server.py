"""The mail server of the DAGs: the Airflow connection, or else `[smtp]`, or else the fallback connection."""

import json
from contextlib import suppress

from airflow.sdk import Connection
from airflow.sdk.exceptions import AirflowNotFoundException
from pydantic import ValidationError

from riskjobs.airflow import site
from riskjobs.errors import InputError
from riskjobs.jobs.publishing.mail.smtp import Server
from riskjobs.settings.loading import explained
from riskjobs.settings.operations import Smtp

_STARTTLS_PORTS = (25, 587)


def mail_server(smtp: Smtp | None) -> Server | None:
    for name in _connections(smtp):
        with suppress(AirflowNotFoundException):
            return server_of(Connection.get(name))
    return Server.of(smtp, site.root()) if smtp else None


async def mail_server_async(smtp: Smtp | None) -> Server | None:
    for name in _connections(smtp):
        with suppress(AirflowNotFoundException):
            return server_of(await Connection.async_get(name))
    return Server.of(smtp, site.root()) if smtp else None


def _connections(smtp: Smtp | None) -> list[str]:
    return [site.SMTP_CONNECTION] if smtp else [site.SMTP_CONNECTION, site.FALLBACK_SMTP_CONNECTION]


def server_of(connection: Connection) -> Server:
    """Return the mail server that an Airflow connection describes.

    The switches are those of Airflow's SMTP provider, so its connection form can be used.
    """
    extra = json.loads(connection.extra or "{}")
    no_ssl, no_tls = (str(extra.get(key)).lower() in ("true", "1") for key in ("disable_ssl", "disable_tls"))
    security = "none" if no_ssl and no_tls else "tls"
    if not no_tls and (no_ssl or connection.port in _STARTTLS_PORTS):
        security = "starttls"
    given = {"host": connection.host or "", "port": connection.port, "username": connection.login or None}
    given |= {key: extra.get(key) for key in ("ca_file", "oauth")}
    try:
        smtp = Smtp.model_validate(given | {"security": security})
    except ValidationError as error:
        raise InputError(f"the connection {connection.conn_id}: {explained(error.errors()[0])}") from None
    return Server.of(smtp, site.root(), connection.password)
