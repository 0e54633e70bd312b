"""Run many histories: python -m tests.simulation --workspaces 12 --members 25"""

import argparse
import logging
import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.simulation.history import Workspace


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workspaces", type=int, default=12)
    parser.add_argument("--members", type=int, default=25, help="histories in each workspace")
    parser.add_argument("--nights", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1, help="of the first workspace")
    parser.add_argument("--fills", choices=["file", "rows"], help="where trades are given; by default both")
    parser.add_argument("--keep", type=Path, help="a folder to leave the workspaces in")
    given = parser.parse_args()
    logging.getLogger("riskjobs").setLevel(logging.ERROR)
    failed, seen = 0, Counter()
    for seed in range(given.seed, given.seed + given.workspaces):
        with TemporaryDirectory() as scratch:
            folder = (given.keep or Path(scratch)) / str(seed)
            played = Workspace(folder, seed, given.members, given.nights, given.fills).play()
            (folder / "history.log").write_text("\n".join(played.log))
        failed, seen = failed + len(played.failures), seen + played.seen
        print(f"seed {seed}: {len(played.failures)} of {given.members} histories failed", flush=True)
        for member, failure in played.failures.items():
            print(f"  {member}, {failure}", flush=True)
    print(f"{failed} of {given.workspaces * given.members} histories failed. Checked: {dict(seen)}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
