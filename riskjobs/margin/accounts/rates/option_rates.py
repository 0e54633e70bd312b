"""What is needed to margin any option on one night: its chain, and the scenarios of its future."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.listings import ListedContracts
from riskjobs.margin.products.option import FutureOption
from riskjobs.margin.valuation.market import Market, profit
from riskjobs.margin.volatility.chains import Chains
from riskjobs.parallel import in_pieces

NO_SCENARIOS = Market({}, {})
_CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class OptionRates:
    """One night's option chains and their scenarios.

    `scenarios` has the drawn prices of the futures that have options, the exchange rates, and the moves of
    volatility. `history` has the same on past days. An option is valued only when it is held or asked about.
    """

    listed: ListedContracts = field(default_factory=lambda: ListedContracts({}))
    chains: Chains = field(default_factory=Chains)
    scenarios: Market = NO_SCENARIOS
    history: Market = NO_SCENARIOS

    def live(self, name: ContractId) -> FutureOption | None:
        """The option of this name, if there is one that has not expired and can be valued."""
        option = self.listed.get(name) if self.chains.chains else None
        return option if isinstance(option, FutureOption) and self.chains.of(option) else None

    def fill(
        self, found: np.ndarray, options: Sequence[FutureOption], base: Market, shocked: Market, later: bool
    ) -> None:
        """Write into `found` (option, scenario) what one long option gains in each scenario."""
        count = found.shape[1]

        def gains(places: Sequence[int]) -> Iterator[tuple[int, np.ndarray]]:
            for at, now, prices in self.chains.moved([options[at] for at in places], shocked, count, later):
                option = options[places[at]]
                rate = float(base.rates[option.currency])
                after = option.at(prices, shocked.rates.get(option.currency, rate))
                yield places[at], profit(option, option.at(float(now), rate), after)

        for at, row in in_pieces(gains, range(len(options)), _CELLS_AT_ONCE // count + 1) if count else ():
            found[at] = row
