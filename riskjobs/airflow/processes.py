"""Services that are started together, that are restarted when they die, and that leave no process behind.

Supervisor and Circus will not do. Both leave a killed scheduler's workers running, and after they are killed
themselves, a new start runs a second scheduler beside the first.
"""

import json
import logging
import os
import signal
import subprocess
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import psutil

from riskjobs.errors import RiskjobsError
from riskjobs.files import replacing

log = logging.getLogger(__name__)

_GRACE = 15
_MOST_RESTARTS = 5
_RESTARTS_COUNT_FOR = 600

Identity = tuple[int, float]
"""A process's id and its start, in seconds from boot: ids are used again, and clocks are set."""


@dataclass
class _Service:
    process: subprocess.Popen[bytes]
    command: Sequence[str]
    restarts: list[float] = field(default_factory=list)
    seen: list[Identity] = field(default_factory=list)


class Services:
    """The supervised processes, each of which appends to its own file in `logs`.

    A list of their processes there outlives a killed owner.
    """

    def __init__(self, logs: Path, environment: Mapping[str, str]) -> None:
        self._logs, self._environment = logs, environment
        self._running: dict[str, _Service] = {}
        self._listing = logs / "processes.json"

    def start(self, name: str, command: Sequence[str]) -> None:
        self._running[name] = _Service(self._launch(name, command), command)
        self._record()

    def run(self, name: str, command: Sequence[str]) -> None:
        """Wait for a command that must succeed."""
        self.start(name, command)
        while self._running[name].process.poll() is None:
            self._record()
            time.sleep(0.25)
        if self._running[name].process.returncode:
            raise self._death(name)
        del self._running[name]

    def check(self) -> None:
        for name, service in self._running.items():
            if service.process.poll() is not None:
                raise self._death(name)
        self._record()

    def revive(self) -> None:
        """Restart the services that have died. Raise if one keeps dying, since that needs a person."""
        now = time.monotonic()
        for name, service in self._running.items():
            if (status := service.process.poll()) is None:
                continue
            service.restarts = [then for then in service.restarts if now - then < _RESTARTS_COUNT_FOR]
            if len(service.restarts) >= _MOST_RESTARTS:
                raise self._death(name)
            log.warning(
                "%s stopped with status %d, and is started again; see %s", name, status, self._log(name)
            )
            _kill_remains(service)
            service.restarts.append(now)
            service.process = self._launch(name, service.command)
        self._record()

    def end_orphans(self) -> int:
        """Kill what an earlier owner of these logs left running. The caller must be the only one now."""
        try:
            listed = json.loads(self._listing.read_bytes())
        except (FileNotFoundError, ValueError):
            return 0
        since_boot = listed["written"] > psutil.boot_time()
        orphans = _with_descendants(listed["processes"]) if since_boot else []
        _kill(orphans)
        return len(orphans)

    def family(self, name: str) -> list[psutil.Process]:
        """A service's process, and all that it has started."""
        if self._running[name].process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                leader = psutil.Process(self._running[name].process.pid)
                return [leader, *leader.children(recursive=True)]
        return []

    def stop(self, *names: str, grace: float = _GRACE) -> None:
        """Stop the named services, or all if none is named.

        Whatever is left after `grace` seconds is killed.
        """
        services = {name: self._running[name] for name in names or self._running}
        self._record()
        deadline = time.monotonic() + grace
        for service in services.values() if grace else ():
            service.process.terminate()
        for service in services.values():
            with suppress(subprocess.TimeoutExpired):
                service.process.wait(max(deadline - time.monotonic(), 0))
        for name, service in services.items():
            _kill_remains(service)
            del self._running[name]
        if services:
            self._keep()

    def _launch(self, name: str, command: Sequence[str]) -> subprocess.Popen[bytes]:
        self._logs.mkdir(parents=True, exist_ok=True)
        with self._log(name).open("ab") as output:
            output.write(f"--- {name} starts at {datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC\n".encode())
            output.flush()
            # In a session of its own, so that Ctrl-C reaches only us, and the stop is orderly.
            return subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                cwd=self._logs,
                env=self._environment,
                start_new_session=True,
            )

    def _record(self) -> None:
        """Write down the services' processes.

        A task has its own session, so it must be found while its parent lives.
        """
        changed = False
        for name, service in self._running.items():
            if (seen := _identities(self.family(name))) and seen != service.seen:
                service.seen, changed = seen, True
        if changed:
            self._keep()

    def _keep(self) -> None:
        processes = [identity for service in self._running.values() for identity in service.seen]
        # A full disk must not stop the Airflow that has to report it.
        with suppress(OSError), replacing(self._listing) as draft:
            draft.write_text(json.dumps({"written": time.time(), "processes": processes}))

    def _death(self, name: str) -> RiskjobsError:
        path, tail = self._log(name), ""
        with suppress(OSError):
            tail = "\n".join(path.read_text(errors="replace").splitlines()[-3:])
        status = self._running[name].process.returncode
        return RiskjobsError(f"{name} stopped with status {status}. {path} ends:\n{tail}")

    def _log(self, name: str) -> Path:
        return self._logs / f"{name}.log"


def _identities(processes: Iterable[psutil.Process]) -> list[Identity]:
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            found.append((process.pid, round(process.create_time() - psutil.boot_time(), 2)))
    return sorted(found)


def _with_descendants(identities: Iterable[Identity]) -> list[psutil.Process]:
    found = set()
    for pid, born in identities:
        with suppress(psutil.NoSuchProcess, psutil.AccessDenied):
            process = psutil.Process(pid)
            if _identities([process]) == [(pid, born)] and _is_alive(process):
                found |= {process, *process.children(recursive=True)}
    return list(found)


def _is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    return False


def _kill(processes: Sequence[psutil.Process]) -> None:
    """Kill the processes, and wait until their ports and locks are free."""
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    deadline = time.monotonic() + _GRACE
    while any(map(_is_alive, processes)) and time.monotonic() < deadline:
        time.sleep(0.02)


def _kill_remains(service: _Service) -> None:
    members = _with_descendants(service.seen)
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(service.process.pid, signal.SIGKILL)
    _kill(members)
    service.process.wait()
