"""The mail server of the DAGs: the Airflow connection, or else the workspace's `[smtp]`."""

import json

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
    try:
        return server_of(Connection.get(site.SMTP_CONNECTION))
    except AirflowNotFoundException:
        return Server.of(smtp, site.root()) if smtp else None


async def mail_server_async(smtp: Smtp | None) -> Server | None:
    try:
        return server_of(await Connection.async_get(site.SMTP_CONNECTION))
    except AirflowNotFoundException:
        return Server.of(smtp, site.root()) if smtp else None


def server_of(connection: Connection) -> Server:
    """The switches are those of Airflow's SMTP provider, so its connection form can be used."""
    extra = json.loads(connection.extra or "{}")
    no_ssl, no_tls = (str(extra.get(key)).lower() in ("true", "1") for key in ("disable_ssl", "disable_tls"))
    security = "none" if no_ssl and no_tls else "tls"
    if not no_tls and (no_ssl or connection.port in _STARTTLS_PORTS):
        security = "starttls"
    given = {"host": connection.host or "", "port": connection.port, "username": connection.login or None}
    try:
        smtp = Smtp.model_validate(given | {"security": security, "ca_file": extra.get("ca_file")})
    except ValidationError as error:
        raise InputError(f"the connection {site.SMTP_CONNECTION}: {explained(error.errors()[0])}") from None
    return Server.of(smtp, site.root(), connection.password)
