"""A workspace whose nights stop at the margins, for tests that need no report."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import duckdb
import pandas as pd

from riskjobs.jobs.margins.accounts import margin_accounts
from riskjobs.jobs.margins.inputs.market_state import MarketState
from riskjobs.jobs.night.commit import commit_night
from riskjobs.jobs.night.compute import compute_shard
from riskjobs.jobs.night.plan import plan_night
from riskjobs.jobs.prices.ingest import ingest
from riskjobs.jobs.workspace import Workspace
from riskjobs.store.calculators import Calculators


@dataclass
class House:
    """A workspace, and the stages of its night that lead to margins."""

    root: Path

    def night(self, as_of=None, start=None):
        workspace = Workspace.open(self.root)
        ingest(workspace)
        snapshot = plan_night(workspace, *(day and date.fromisoformat(day) for day in (as_of, start)))
        compute_shard(snapshot, 0, 1)
        commit_night(workspace, snapshot)
        snapshot.discard()
        return self

    def accounts_only(self, as_of):
        workspace, night = Workspace.open(self.root), date.fromisoformat(as_of)
        with workspace.store.writing("night", workspace.settings.as_json(), night) as store:
            for rows in margin_accounts(
                store, MarketState.read(store, workspace.settings, night), self.root, Calculators(self.root)
            ).rows:
                store.merge(rows)
        return self

    def query(self, sql):
        with duckdb.connect(self.root / "riskjobs.duckdb", read_only=True) as connection:
            return connection.sql(sql).to_arrow_table().to_pandas()

    def edit(self, old, new):
        settings = self.root / "riskjobs.toml"
        assert old in settings.read_text()
        settings.write_text(settings.read_text().replace(old, new, 1))

    def put(self, name, content):
        path = self.root / "inbox" / name
        if isinstance(content, pd.Series):
            content = content.rename("price").rename_axis("date").to_csv()
        path.write_text(content, encoding="utf-8")
