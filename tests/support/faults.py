"""Run a night in a process that is killed, or whose disk fills, at a chosen moment."""

import io
import multiprocessing
import os
import resource
import signal
import sys
import threading
import time

from riskjobs.cli.main import main
from riskjobs.store.access import Writer

# A server that has made the imports once, so that each process starts at once and shares nothing with pytest.
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["riskjobs.jobs.night.run", "riskjobs.cli.main"])


class Night:
    """`riskjobs run` in a process of its own. The mishap comes after `seconds`, or at the last of `steps`.

    A step is the end of the name of a file that is about to appear, or of a table about to be written.
    """

    def __init__(self, folder, mishap=None, steps=(), seconds=None, workers=1):
        self._answer, answer = _CONTEXT.Pipe(duplex=False)
        self._process = _CONTEXT.Process(target=_run, args=(answer, folder, mishap, steps, seconds, workers))
        self._process.start()
        answer.close()

    def finish(self):
        try:
            self.errors, self.seconds = self._answer.recv()
        except EOFError:
            self.errors = self.seconds = None
        self._process.join()
        self.status = self._process.exitcode
        return self


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def fill_disk():
    """From now on, every write to a file fails."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))


def _run(answer, folder, mishap, steps, seconds, workers):
    ahead, merge, began = list(steps), Writer.merge, time.monotonic()

    def reach(name):
        if ahead and name.endswith(ahead[0]):
            ahead.pop(0)
            if not ahead:
                mishap()

    def on_file(event, arguments):
        if event in ("os.rename", "shutil.copyfile"):
            reach(str(arguments[1]))

    def on_merge(writer, rows):
        reach(f"table {rows.table}")
        return merge(writer, rows)

    sys.addaudithook(on_file)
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
        answer.send((sys.stderr.getvalue(), time.monotonic() - began))
