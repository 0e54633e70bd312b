"""Run a night in a process that is killed, or whose disk fills, at a chosen moment."""

import io
import multiprocessing
import os
import resource
import signal
import sys
import threading
import time
from itertools import count
from pathlib import Path

from riskjobs.cli.main import main
from riskjobs.store.access import Writer

# A server that has made the imports once, so that each process starts at once and shares nothing with pytest.
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["riskjobs.jobs.night", "riskjobs.cli.main"])


class Night:
    """`riskjobs run` in a process of its own. A step is a file that is about to appear, or a merge."""

    def __init__(self, folder, mishap=None, step=None, seconds=None, workers=1):
        self._answer, answer = _CONTEXT.Pipe(duplex=False)
        self._process = _CONTEXT.Process(target=_run, args=(answer, folder, mishap, step, seconds, workers))
        self._process.start()
        answer.close()

    def finish(self):
        try:
            self.steps, self.errors, self.seconds = self._answer.recv()
        except EOFError:
            self.steps = self.errors = self.seconds = None
        self._process.join()
        self.status = self._process.exitcode
        return self


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def fill_disk():
    """From now on, every write to a file fails."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))


def _run(answer, folder, mishap, step, seconds, workers):
    steps, numbers, merge, began = [], count(), Writer.merge, time.monotonic()

    def reach(name):
        steps.append(name)
        if next(numbers) == step:
            mishap()

    def on_rename(event, arguments):
        if event == "os.rename" and Path(arguments[1]).is_relative_to(folder):
            reach(str(Path(arguments[1]).relative_to(folder)))

    def on_merge(writer, rows):
        reach(f"table {rows.table}")
        return merge(writer, rows)

    sys.addaudithook(on_rename)
    Writer.merge = on_merge
    if seconds is not None:
        timer = threading.Timer(seconds, mishap)
        timer.daemon = True
        timer.start()
    sys.argv = ["riskjobs", "run", "--workspace", str(folder), "--workers", str(workers)]
    sys.stdout, sys.stderr = io.StringIO(), io.StringIO()
    try:
        main()
    finally:
        answer.send((steps, sys.stderr.getvalue(), time.monotonic() - began))
