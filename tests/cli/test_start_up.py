"""A command starts quickly because of what it does not import."""

import subprocess
import sys

FITTING = {"numba", "arch", "statsmodels", "scipy.stats", "scipy.optimize", "scipy.interpolate"}
RARELY_NEEDED = {"airflow", "matplotlib", "plotly", "httpx", "apprise", "exchange_calendars", "holidays"}
# From the lightest on, so that one process can try them all: (what a command imports, what that must not).
STEPS = {
    "--help": (["cli.main"], {"numpy", "pandas", "scipy", "duckdb", "pydantic"}),
    "query": (["store.analysts", "cli.terminal.output"], {"numpy", "pandas", "pydantic", "jinja2"}),
    "margins": (
        ["jobs.publishing.published", "margin.contracts.clearing"],
        {"numpy", "riskjobs.settings.root"},
    ),
    "riskjobs.query": (["api.workspaces"], {"scipy"}),
    "what-if": (["api.what_if"], {"scipy.special", "scipy.linalg", "riskjobs.models.registry"}),
    "run": (["jobs.night.run", "jobs.validation.run"], set()),
}


def test_no_command_imports_what_it_may_not_need():
    imports = (", ".join(f"riskjobs.{module}" for module in modules) for modules, _ in STEPS.values())
    code = "import sys\n" + "".join(f"import {modules}; print(*sys.modules)\n" for modules in imports)
    lines = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    for (command, (_, unwanted)), loaded in zip(STEPS.items(), lines, strict=True):
        assert not set(loaded.split()) & (unwanted | FITTING | RARELY_NEEDED), command
