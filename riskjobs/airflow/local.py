"""An Airflow for one machine, kept in the workspace's `.airflow` folder and reachable only on loopback.

`airflow standalone` will not do: its log servers listen on every interface.
"""

import logging
import os
import re
import signal
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import httpx
from filelock import FileLock, Timeout

from riskjobs.airflow import site
from riskjobs.airflow.credentials import USER, make_secrets
from riskjobs.airflow.logs import rotate_logs
from riskjobs.errors import InputError, RiskjobsError
from riskjobs.jobs.pool import available_cores
from riskjobs.jobs.workspace import Workspace
from riskjobs.resources import resource

if TYPE_CHECKING:
    from riskjobs.airflow.processes import Services

log = logging.getLogger(__name__)

_HOST = "127.0.0.1"
_PATIENCE = 600
_MOST_CORES = 8
# The tasks beside the shards: the one that writes the store, the night's two last tasks, and the watch.
_OTHER_TASKS = 4
_LOGINS_VARIABLE = "RISKJOBS_LOGINS"
_ROLES = ("viewer", "user", "op", "admin")


@dataclass(frozen=True)
class LocalAirflow:
    """A local Airflow installation that serves the workspace at `root`."""

    root: Path
    port: int

    def __post_init__(self) -> None:
        if find_spec("airflow") is None:
            raise InputError("Airflow is not installed; add it with: pip install 'riskjobs[airflow]'")

    @property
    def home(self) -> Path:
        return self.root / ".airflow"

    @property
    def logs(self) -> Path:
        return self.home / "logs"

    @property
    def address(self) -> str:
        return f"http://{_HOST}:{self.port}"

    @property
    def password(self) -> str:
        return self._secret("admin")

    @property
    def logins(self) -> dict[str, str]:
        """Return the role of each login. Airflow adds a password for a new one to `passwords.json`."""
        found = {USER: "admin"}
        for entry in filter(None, os.environ.get(_LOGINS_VARIABLE, "").replace(" ", "").split(",")):
            name, _, role = entry.partition(":")
            if not re.fullmatch(r"[\w.@-]+", name) or role not in _ROLES or name in found:
                raise InputError(
                    f'{_LOGINS_VARIABLE}: cannot add "{entry}"; give each new login once, like '
                    f'"sara:op,tom:viewer", with a role from: {", ".join(_ROLES)}'
                )
            found[name] = role
        return found

    def environment(self) -> dict[str, str]:
        """Return the environment for its services.

        Any other Airflow's settings, above all its database, are left out.
        """
        foreign = ("AIRFLOW__", "AIRFLOW_HOME", "AIRFLOW_CONFIG")
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
        cores = min(available_cores(), _MOST_CORES)
        validating = max(cores // 2, 1)
        settings = {
            "CORE__DAGS_FOLDER": resource("dags"),
            "CORE__PLUGINS_FOLDER": resource("plugins"),
            "CORE__LOAD_EXAMPLES": False,
            "CORE__DAGS_ARE_PAUSED_AT_CREATION": False,
            "CORE__DAGBAG_IMPORT_ERROR_TRACEBACKS": False,
            "CORE__EXECUTOR": "LocalExecutor",
            # Room for all at once, so that nothing waits for a slot of the validation's.
            "CORE__PARALLELISM": cores + validating + _OTHER_TASKS,
            "CORE__HOSTNAME_CALLABLE": "socket.gethostname",
            "CORE__FERNET_KEY": self._secret("fernet"),
            "CORE__SIMPLE_AUTH_MANAGER_USERS": ",".join(map(":".join, self.logins.items())),
            "CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": self.home / "secrets" / "passwords.json",
            "CORE__EXECUTION_API_SERVER_URL": f"{self.address}/execution/",
            "API__HOST": _HOST,
            "API__PORT": self.port,
            "API__BASE_URL": self.address,
            "API__SECRET_KEY": self._secret("api"),
            "API_AUTH__JWT_SECRET": self._secret("jwt"),
            "DATABASE__SQL_ALCHEMY_CONN": f"sqlite:///{self.home / 'airflow.db'}",
            "LOGGING__BASE_LOG_FOLDER": self.logs,
            "DAG_PROCESSOR__PARSING_PROCESSES": 1,
            "DAG_PROCESSOR__PRINT_STATS_INTERVAL": 0,
            "WORKERS__EXECUTION_API_TIMEOUT": 30,
            "METRICS__STATSD_ON": False,
            "METRICS__OTEL_ON": False,
            "TRACES__OTEL_ON": False,
        }
        return inherited | {
            "AIRFLOW_HOME": str(self.home),
            site.WORKSPACE_VARIABLE: str(self.root),
            site.MODEL_SLOTS_VARIABLE: str(cores),
            site.VALIDATION_SLOTS_VARIABLE: str(validating),
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)]),
            "no_proxy": f"{_HOST},{os.environ.get('no_proxy', os.environ.get('NO_PROXY', ''))}".rstrip(","),
            **{f"AIRFLOW__{name}": str(value) for name, value in settings.items()},
        }

    @contextmanager
    def running(self) -> Iterator[Callable[[], None]]:
        """Yield, once the DAGs are loaded, a function that waits. A signal to stop ends it quietly."""
        from riskjobs.airflow.processes import Services

        self.home.mkdir(mode=0o700, exist_ok=True)
        with ExitStack() as stack:
            try:
                stack.enter_context(FileLock(self.home / "running.lock", timeout=0))
            except Timeout:
                raise RiskjobsError(f"`riskjobs airflow` is running for {self.root} already") from None
            make_secrets(self.home / "secrets")
            services = Services(self.logs, self.environment())
            if orphans := services.end_orphans():
                log.warning("Ended %d processes that a killed `riskjobs airflow` had left running", orphans)
            self._check_port()
            self._check_approvers()
            rotate_logs(self.logs, datetime.now(UTC))
            stack.enter_context(_stopping_on_signals())
            stack.callback(services.stop)
            services.run("provision", [sys.executable, "-m", "riskjobs.airflow.provision"])
            airflow = [sys.executable, "-m", "airflow"]
            with httpx.Client(base_url=self.address, trust_env=False, timeout=60) as client:
                services.start("api-server", [*airflow, "api-server"])
                services.start("dag-processor", [*airflow, "dag-processor"])
                # A task that starts before the API server answers would fail.
                self._await(services, lambda: self._has_dags(client))
                preloaded = [sys.executable, "-m", "riskjobs.airflow.preloaded"]
                services.start("scheduler", [*preloaded, "scheduler", "--skip-serve-logs"])
                services.start("triggerer", [*airflow, "triggerer", "--skip-serve-logs"])
                # These stop first, while a task that is about to end can still say so.
                stack.callback(services.stop, "scheduler", "triggerer")
                self._await(services, lambda: _is_scheduling(client))
            yield lambda: _supervise(services, self.logs)

    def _secret(self, name: str) -> str:
        return (self.home / "secrets" / name).read_text()

    def _check_port(self) -> None:
        try:
            socket.create_server((_HOST, self.port)).close()
        except OSError as error:
            cause = os.strerror(error.errno or 0).lower()
            raise InputError(f"port {self.port} cannot be used ({cause}); name another with --port") from None

    def _check_approvers(self) -> None:
        approval = Workspace.open(self.root).settings.approval
        if approval and approval.role.casefold() not in self.logins.values():
            log.warning(
                'No login has the role "%s" that [approval] names, so only `riskjobs release` can release a '
                "night. Add one with %s=NAME:ROLE; the roles are %s",
                *(approval.role, _LOGINS_VARIABLE, ", ".join(_ROLES)),
            )

    def _await(self, services: "Services", ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _PATIENCE
        while time.monotonic() < deadline:
            services.check()
            with suppress(httpx.HTTPError):
                if ready():
                    return
            time.sleep(1)
        raise RiskjobsError(f"Airflow was not ready after {_PATIENCE} s; its logs are in {self.logs}")

    def _has_dags(self, client: httpx.Client) -> bool:
        if "Authorization" not in client.headers:
            login = client.post("/auth/token", json={"username": USER, "password": self.password})
            client.headers["Authorization"] = f"Bearer {login.raise_for_status().json()['access_token']}"
        dags = {dag["dag_id"] for dag in client.get("/api/v2/dags").raise_for_status().json()["dags"]}
        return dags >= site.DAGS.keys()


def _is_scheduling(client: httpx.Client) -> bool:
    return client.get("/api/v2/monitor/health").raise_for_status().json()["scheduler"]["status"] == "healthy"


def _supervise(services: "Services", logs: Path) -> None:
    with suppress(KeyboardInterrupt):
        while True:
            services.revive()
            rotate_logs(logs, datetime.now(UTC))
            time.sleep(2)


@contextmanager
def _stopping_on_signals() -> Iterator[None]:
    """Turn a signal to stop into an interrupt.

    The first signal interrupts. Later ones are ignored, so that they cannot cut the stop short.
    """
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

    def interrupt(*_: object) -> None:
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    # A hang-up that `nohup` has had ignored stays ignored.
    heeded = [n for n in numbers if n != signal.SIGHUP or signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.getsignal(number) for number in numbers}
    for number in heeded:
        signal.signal(number, interrupt)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
