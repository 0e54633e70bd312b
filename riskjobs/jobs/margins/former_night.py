"""Read what the night before charged, so that tonight's change in each margin can be explained."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from riskjobs.margin.accounts.attribution.causes import AccountMarginChange, FormerAccountMargin, changes
from riskjobs.margin.accounts.rates.former_rates import (
    ContractChange,
    FormerDraws,
    FormerMark,
    FormerRates,
    FormerSmile,
)
from riskjobs.margin.accounts.rates.marks import Mark
from riskjobs.margin.accounts.rates.option_scenarios import OptionNight
from riskjobs.margin.accounts.requirement import MarginCase
from riskjobs.margin.money import ONE, ZERO
from riskjobs.margin.night import NightResults
from riskjobs.margin.options import Accounts
from riskjobs.settings.root import Settings
from riskjobs.store.access import Reader


def margin_changes(
    store: Reader,
    results: NightResults,
    marks: Mapping[str, Mark],
    chains: OptionNight,
    horizon: int,
    before: date,
    night: date,
) -> dict[str, AccountMarginChange]:
    """Attribute the change in each account's margin since the night `before`.

    There are none if that had no accounts in this currency.
    """
    rows = store.arrow("accounts/former/margins", night=before, currency=results.rates.rules.currency)
    if not rows:
        return {}
    settings = Settings.recorded(store.read("night_run", night=before)["settings"].iloc[0], before)
    options = settings.accounts
    assert options
    was = store.rows(FormerMark, "accounts/former/marks", night=before)
    if all(mark.risk is None for mark in was):
        # The night is of format 2, whose settings did not record the defaults that have changed since.
        cap = options.offset_cap if options.spread_cap is None else options.spread_cap
        options = options.model_copy(update={"spread_cap": cap, "spread_floor": ZERO, "spread_buffer": ZERO})
    formers = {row["account"]: _former(options, **row) for row in rows.to_pylist()}
    held = {name for former in formers.values() for name in (*former.case.book, *former.case.matched)}
    policy, drawn = settings.margin, results.rates.options.scenarios.prices
    earlier = FormerRates(
        results.rates.including(held),
        marks,
        options,
        {mark[:2]: mark for mark in was},
        {
            change[:2]: change
            for change in store.rows(
                ContractChange, "accounts/former/contract_changes", before=before, night=night
            )
        },
        {terms.name: terms.policy.preset for terms in settings.catalogue.terms},
        dict(store.rows(_smile, "accounts/former/smiles", night=before)),
        held,
        FormerDraws(
            results.rates.rules.measure._replace(name=policy.measure, level=policy.level),
            policy.horizon,
            horizon,
            *(chains.volatilities(drawn, policy.horizon, day) for day in (before, night)),
        ),
    )
    return changes(results.accounts, results.margins, formers, earlier)


def _former(
    options: Accounts, account: str, book: Any, matched: Any, sound: bool, **figures: Any
) -> FormerAccountMargin:
    net, both = (
        {name: lots for name, text in each or () if (lots := Decimal(text))} for each in (book, matched)
    )
    terms = options.terms.get(account)
    gross = bool(terms and terms.gross)
    case = MarginCase(net, sound, terms.multiplier if terms else ONE, gross, both if gross else {})
    return FormerAccountMargin(case, **figures)


def _smile(instrument: str, expiry: date, **smile: Any) -> tuple[tuple[str, date], FormerSmile]:
    return (instrument, expiry), FormerSmile(**smile)
