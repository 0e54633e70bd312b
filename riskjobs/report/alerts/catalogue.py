"""Every kind of alert, in order of urgency: that of the files here, and within a file from top to bottom."""

from pathlib import Path

from riskjobs.errors import InputError, suggestion
from riskjobs.report.alerts import (
    accounts,
    balance,
    calendars,
    calls,
    holdings,
    margins,
    models,
    overdue,
    prices,
    settings,
)
from riskjobs.report.alerts.kinds import Alert, AlertInputs, Rule
from riskjobs.settings.report import Report

RULES = {
    rule.kind.name: rule
    for module in (overdue, balance, prices, holdings, calls, accounts, settings, margins, models, calendars)
    for rule in vars(module).values()
    if isinstance(rule, Rule)
}


def check_kinds(options: Report, file: Path) -> None:
    """Refuse unknown kinds of alert in the settings, which are a layer below and cannot check the names."""
    for key in ("actions", "notes"):
        for name in getattr(options, key):
            if name not in RULES:
                raise InputError(
                    f'{file}: report.{key}: no alert is named "{name}"; {suggestion(name, RULES)}'
                )
    for name in sorted({calls.margin_call.kind.name, overdue.overdue_call.kind.name} & {*options.notes}):
        raise InputError(f'{file}: report.notes: an unmet call always needs action; take "{name}" out')


def find_alerts(evidence: AlertInputs) -> list[Alert]:
    rules = [rule for rule in RULES.values() if rule.of_subjects or evidence.results.chunk is None]
    return [alert for rule in rules for alert in rule.find(evidence)]
