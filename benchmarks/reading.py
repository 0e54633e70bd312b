"""The reader, told nothing about a file of 2,500 rows, against pandas told everything."""

import io
import time
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

import pandas as pd
from arch.data import sp500

from riskjobs.market.readers.prices.prices import parse_prices

ROWS, REPEATS = 2500, 15
DIALECTS: dict[str, dict[str, Any]] = {
    "ISO dates": {"date_format": "%Y-%m-%d"},
    "month first": {"date_format": "%m/%d/%Y"},
    "semicolons, decimal commas": {"date_format": "%d.%m.%Y", "sep": ";", "decimal": ","},
    "month names": {"date_format": "%b %d, %Y"},
}
_NAMES = (f"file{number}" for number in count())


def milliseconds(work: Callable[[], Any]) -> float:
    times = []
    for _ in range(REPEATS):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return 1000 * min(times)


def ours(content: bytes) -> pd.Series:
    # A new name each time, or the file would be found among those already parsed.
    return parse_prices(content, next(_NAMES)).prices


def peer(content: bytes, dialect: dict[str, Any]) -> pd.Series:
    return pd.read_csv(io.BytesIO(content), index_col=0, parse_dates=True, **dialect)["Adj Close"]


def main() -> None:
    bars = sp500.load().iloc[:ROWS]
    print(f"{'file':<40}{'ms':>8}{'pandas ms':>12}{'ratio':>8}")
    files = {"2 columns, ISO dates": (bars[["Adj Close"]], DIALECTS["ISO dates"])}
    files |= {f"7 columns, {name}": (bars, dialect) for name, dialect in DIALECTS.items()}
    for name, (frame, dialect) in files.items():
        content = frame.to_csv(**dialect).encode()
        pd.testing.assert_series_equal(ours(content), peer(content, dialect), check_names=False)
        our_time, other = milliseconds(partial(ours, content)), milliseconds(partial(peer, content, dialect))
        print(f"{name:<40}{our_time:>8.1f}{other:>12.1f}{our_time / other:>8.1f}")


if __name__ == "__main__":
    main()
