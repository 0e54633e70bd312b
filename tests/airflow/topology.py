"""The services of docker-compose.yml as plain processes on loopback, from its own commands and settings."""

import json
import os
import re
import shutil
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from riskjobs.airflow.processes import Services
from tests.airflow.remote import CHECKOUT, Remote, compose_services, plain_environment, until
from tests.support.mail_sink import free_port

WORKERS = ("worker-1", "worker-2")


class Topology:
    def __init__(self, folder, workspace, mail_port):
        self.ports = {name: free_port() for name in ("postgres", "redis", "api")}
        self.secrets = folder / "secrets"
        places = {
            "/secrets": self.secrets,
            "/tmp/worker.pid": folder / "worker-1.pid",
            "/tmp/validation.pid": folder / "validation.pid",
            "postgres:5432": f"127.0.0.1:{self.ports['postgres']}",
            "redis:6379": f"127.0.0.1:{self.ports['redis']}",
            "--port 6379": f"--bind 127.0.0.1 --port {self.ports['redis']}",
            "-p 6379": f"-p {self.ports['redis']}",
            "api-server:8080": f"127.0.0.1:{self.ports['api']}",
            "127.0.0.1:8080": f"127.0.0.1:{self.ports['api']}",
            "mailpit:1025": f"127.0.0.1:{mail_port}",
            "$$": "$",
        }
        text = json.dumps(compose_services(folder))
        self.compose = json.loads(re.sub("|".join(map(re.escape, places)), lambda m: str(places[m[0]]), text))
        self.environment = plain_environment() | self.compose["worker"]["environment"]
        self.environment |= {
            # What the image sets.
            "AIRFLOW_HOME": str(folder / "home"),
            "AIRFLOW__CORE__DAGS_FOLDER": str(CHECKOUT / "dags"),
            "AIRFLOW__CORE__PLUGINS_FOLDER": str(CHECKOUT / "plugins"),
            "RISKJOBS_WORKSPACE": str(workspace),
            # What a container's own network gives.
            "AIRFLOW__API__HOST": "127.0.0.1",
            "AIRFLOW__API__PORT": str(self.ports["api"]),
            "PGPORT": str(self.ports["postgres"]),
            # A lost worker is otherwise missed after five minutes.
            "AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT": "25",
            "AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT_DETECTION_INTERVAL": "2",
        }
        self.services = Services(folder / "logs", self.environment)

    @contextmanager
    def running(self):
        services = self.services
        with ExitStack() as stack:
            data = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="riskjobs-postgres-")))
            stack.callback(services.stop, grace=5)
            services.run("secrets", self._command("secrets"))
            self._start_postgres(data)
            services.start("redis", self._command("redis"))
            self.await_healthy("redis")
            services.run("provision", self._command("provision"))
            for name in ("api-server", "dag-processor", "scheduler", "triggerer"):
                services.start(name, self._command(name))
            self.await_healthy("api-server")
            *shell, script = self._command("worker")
            services.start(WORKERS[0], [*shell, script])
            services.start(WORKERS[1], [*shell, script.replace(*WORKERS) + " --celery-hostname second@%h"])
            *shell, script = self._command("validation-worker")
            services.start("validation-worker", [*shell, script + " --celery-hostname validation@%h"])
            yield Remote(f"http://127.0.0.1:{self.ports['api']}", (self.secrets / "admin").read_text())

    def await_healthy(self, name):
        form, *words = self.compose[name]["healthcheck"]["test"]

        def healthy():
            self.services.check()
            command = ["sh", "-c", *words] if form == "CMD-SHELL" else words
            return subprocess.run(command, env=self.environment, capture_output=True).returncode == 0

        until(healthy, f"{name} to be healthy")

    def _command(self, name):
        return self.compose[name]["command"]

    def _start_postgres(self, data):
        """What the image does with POSTGRES_USER, POSTGRES_DB and POSTGRES_PASSWORD_FILE."""
        given = self.compose["postgres"]["environment"]
        tools = max(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda path: float(path.parent.name))
        password = Path(shutil.copy(given["POSTGRES_PASSWORD_FILE"], data / "password"))
        owner = []
        if os.geteuid() == 0:  # PostgreSQL will not run as root
            owner = ["setpriv", "--reuid=postgres", "--regid=postgres", "--clear-groups"]
            for path in (data, password):
                shutil.chown(path, "postgres")
        cluster, user = f"{data}/cluster", f"--username={given['POSTGRES_USER']}"
        login = [user, f"--pwfile={password}", "--auth=scram-sha-256"]
        self.services.run("initdb", [*owner, f"{tools}/initdb", "--no-sync", "-E", "UTF8", *login, cluster])
        self.services.start(
            "postgres", [*owner, f"{tools}/postgres", "-D", cluster, "-h", "127.0.0.1", "-k", ""]
        )
        self.await_healthy("postgres")
        create = [f"{tools}/createdb", "--host=127.0.0.1", user, given["POSTGRES_DB"]]
        subprocess.run(create, env=self.environment | {"PGPASSWORD": password.read_text()}, check=True)
