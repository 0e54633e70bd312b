"""The `riskjobs` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import atexit
import gc
import io
import logging
import os
import sys
from typing import Annotated

import typer

from riskjobs import __version__
from riskjobs.cli.files import backtest, figures, paper, read, span
from riskjobs.cli.margin import breaks, margins, preview, statements, validate, what_if
from riskjobs.cli.workspace import night, operations, price, query, recovery, release, report
from riskjobs.errors import InputError, RiskjobsError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)

_WORKSPACE = "In a workspace"
app.command(rich_help_panel=_WORKSPACE)(night.demo)
app.command(rich_help_panel=_WORKSPACE)(night.init)
app.command(rich_help_panel=_WORKSPACE)(night.run)
app.command(rich_help_panel=_WORKSPACE)(release.release)
app.command(rich_help_panel=_WORKSPACE)(release.settle)
app.command(rich_help_panel=_WORKSPACE)(report.report)
app.command(rich_help_panel=_WORKSPACE)(margins.margins)
app.command(rich_help_panel=_WORKSPACE)(margins.accounts)
app.command(rich_help_panel=_WORKSPACE)(statements.statement)
app.command(rich_help_panel=_WORKSPACE)(what_if.what_if)
app.command(rich_help_panel=_WORKSPACE)(preview.preview)
app.command(rich_help_panel=_WORKSPACE)(margins.compare)
app.command(rich_help_panel=_WORKSPACE)(validate.validate)
app.add_typer(price.app, name="price", rich_help_panel=_WORKSPACE)
app.add_typer(breaks.app, name="break", rich_help_panel=_WORKSPACE)
app.command(rich_help_panel=_WORKSPACE)(query.query)

_UNATTENDED = "Running unattended"
app.command(rich_help_panel=_UNATTENDED)(operations.airflow)
app.command(rich_help_panel=_UNATTENDED)(operations.health)
app.command(rich_help_panel=_UNATTENDED)(operations.backup)
app.command(rich_help_panel=_UNATTENDED)(operations.restore)
app.command(rich_help_panel=_UNATTENDED)(recovery.recover)
app.command(rich_help_panel=_UNATTENDED)(recovery.cancel_night)
app.command(rich_help_panel=_UNATTENDED)(operations.prune)

_FILES = "On plain files"
app.command(rich_help_panel=_FILES)(read.read)
app.command(rich_help_panel=_FILES)(figures.fit)
app.command(rich_help_panel=_FILES)(figures.forecast)
app.command(rich_help_panel=_FILES)(backtest.backtest)
app.command(rich_help_panel=_FILES)(span.span)
app.add_typer(paper.app, name="paper", rich_help_panel=_FILES)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"riskjobs {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Nightly market risk and futures margin.

    Exit status: 0 done, 1 failed, 2 bad call or input, 3 finished, but something needs attention.
    """


def main() -> None:
    # The matrices are tiny, and BLAS threads would only fight the workers for the cores.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Importing and compiling make millions of lasting objects, not worth searching often for cycles.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # nor at the end, which would be a fifth of a quick command
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Under cron the locale may be ASCII, and a file for another system must not depend on it.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    log, to_stderr = logging.getLogger("riskjobs"), logging.StreamHandler()
    log.setLevel(logging.INFO)
    log.addHandler(to_stderr)
    try:
        app(prog_name="riskjobs")
    except (RiskjobsError, OSError) as error:
        from riskjobs.cli.terminal.output import note

        note(f"error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        log.removeHandler(to_stderr)
