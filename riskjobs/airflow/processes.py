"""Services that are started together, and that leave no process behind."""

import os
import signal
import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from riskjobs.errors import RiskjobsError

_GRACE = 15


class Services:
    """Each writes to its own file in `logs`."""

    def __init__(self, logs: Path, environment: Mapping[str, str]) -> None:
        self._logs, self._environment = logs, environment
        self._running: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, name: str, command: Sequence[str]) -> None:
        self._logs.mkdir(parents=True, exist_ok=True)
        with self._log(name).open("wb") as log:
            # In a session of its own, so that Ctrl-C reaches only us, and the stop is orderly.
            self._running[name] = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=self._logs,
                env=self._environment,
                start_new_session=True,
            )

    def run(self, name: str, command: Sequence[str]) -> None:
        """Wait for a command that must succeed."""
        self.start(name, command)
        if self._running[name].wait():
            self.check()
        del self._running[name]

    def check(self) -> None:
        for name, process in self._running.items():
            if process.poll() is not None:
                tail = "\n".join(self._log(name).read_text(errors="replace").splitlines()[-3:])
                raise RiskjobsError(
                    f"{name} stopped with status {process.returncode}. {self._log(name)} ends:\n{tail}"
                )

    def family(self, name: str) -> list[psutil.Process]:
        """A service's process, and all that it has started."""
        if self._running[name].poll() is None:
            with suppress(psutil.NoSuchProcess):
                leader = psutil.Process(self._running[name].pid)
                return [leader, *leader.children(recursive=True)]
        return []

    def stop(self, *names: str, grace: float = _GRACE) -> None:
        """All of them, if none is named. Whatever is left after `grace` seconds is killed."""
        names = names or tuple(self._running)
        # A task runs in a session of its own, so it must be found while its parent lives.
        members = [member for name in names for member in self.family(name)]
        deadline = time.monotonic() + grace
        for name in names if grace else ():
            self._running[name].terminate()
        for name in names:
            with suppress(subprocess.TimeoutExpired):
                self._running[name].wait(max(deadline - time.monotonic(), 0))
        for name in names:
            members += self.family(name)
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._running[name].pid, signal.SIGKILL)
        for member in members:
            with suppress(psutil.NoSuchProcess):
                member.kill()
        for name in names:
            self._running.pop(name).wait()

    def _log(self, name: str) -> Path:
        return self._logs / f"{name}.log"
