"""Run many independent markets, as in `python -m tests.simulation pure 1000` or `... commands 20`."""

import argparse
import sys
from collections import Counter
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.simulation.history import History


def _house(through, folder):
    # Only the command line is common to all releases, so the core is imported only if it is wanted.
    if through == "pure":
        from tests.simulation.pure_house import PureHouse

        return PureHouse
    from tests.simulation.workspace_house import WorkspaceHouse

    return partial(WorkspaceHouse, folder=folder)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("through", choices=["pure", "commands"])
    parser.add_argument("markets", type=int)
    parser.add_argument("--nights", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1, help="of the first market")
    parser.add_argument("--step", type=int, default=1, help="between seeds; multiples of 4 suit release 2")
    parser.add_argument("--story", action="store_true", help="print all that happened in a market that fails")
    parser.add_argument("--keep", type=Path, help="a folder to leave the workspaces in")
    given = parser.parse_args()
    failed, seen = 0, Counter()
    for seed in range(given.seed, given.seed + given.markets * given.step, given.step):
        with TemporaryDirectory() as scratch:
            house = _house(given.through, (given.keep or Path(scratch)) / str(seed))
            played = History(seed, given.nights, house).play()
        failed, seen = failed + bool(played.failure), seen + played.seen
        if played.failure or given.through == "commands":
            told = played.story if played.failure and given.story else played.failure or "passed"
            print(f"seed {seed} {tuple(played.market.habits)}: {told}", flush=True)
    print(f"{failed} of {given.markets} markets failed. Seen: {dict(sorted(seen.items()))}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
