"""Load each instrument's files into the store."""

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.jobs.workspace import Workspace
from riskjobs.market.prices import read_prices
from riskjobs.market.returns import price_changes
from riskjobs.store.rows import Rows


def ingest(workspace: Workspace) -> None:
    """An instrument whose file cannot be read gets a finding, and the others are loaded."""
    with workspace.store.writing("ingest", workspace.settings.as_json()) as store:
        for name, feed in workspace.settings.instruments.items():
            findings = []
            try:
                for path in sorted(path for pattern in feed.files for path in workspace.root.glob(pattern)):
                    prices = read_prices(path, feed).prices
                    rows = prices.reset_index().assign(instrument=name)
                    changes = price_changes(prices, feed.returns, name).reindex(prices.index).to_numpy()
                    store.merge(Rows("prices", rows.assign(source=path.name), rows[["instrument", "date"]]))
                    store.merge(Rows("series", rows.assign(change=changes), rows[["instrument", "date"]]))
            except InputError as error:
                findings.append({"kind": "load", "severity": "error", "message": str(error)})
            store.merge(Rows.at("findings", pd.DataFrame(findings), instrument=name))
