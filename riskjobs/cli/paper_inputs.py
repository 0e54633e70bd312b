"""Read the files that `riskjobs paper` is given."""

from datetime import date
from pathlib import Path

import pandas as pd

from riskjobs.api.arguments import up_to
from riskjobs.api.series import changes_of
from riskjobs.cli.inputs import read_inputs


def log_returns(
    files: list[Path], end: date | None, columns: list[str] | None, overrides: list[str] | None
) -> list[pd.Series]:
    """Each file's percent log returns up to `end`, named after it."""
    prices, _ = read_inputs(files, None, columns, overrides, False, False)
    return [changes_of(up_to(series, end), "log").rename(series.name) for series in prices]
