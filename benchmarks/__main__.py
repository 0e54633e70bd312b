"""Every speed benchmark, one after another, each in a process of its own."""

import subprocess
import sys

SPEED = (
    "refits",
    "regimes_and_jumps speed",
    "copulas",
    "reading",
    "day_files",
    "report",
    "accounts",
    "options",
    "option_house",
    "nights",
    "age",
    "desks speed",
    "commands",
    "airflow_night",
)

for benchmark in SPEED:
    print(f"\n== python -m benchmarks.{benchmark}", flush=True)
    subprocess.run([sys.executable, "-m", *f"benchmarks.{benchmark}".split()], check=True)
