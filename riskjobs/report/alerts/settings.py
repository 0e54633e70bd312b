"""Alerts about settings that differ from those of the night before."""

from collections.abc import Iterator

from riskjobs.report.alerts.kinds import Alert, AlertInputs, AlertKind, Rule
from riskjobs.report.data.setting_changes import setting_changes
from riskjobs.report.prose import sentence


def _rule(kind: AlertKind, moving_money: bool) -> Rule:
    def find(evidence: AlertInputs) -> Iterator[Alert]:
        results = evidence.results
        earlier = results.earlier_settings or results.settings
        for change in setting_changes(earlier, results.settings, results.night):
            if change.moves_money == moving_money:
                text = sentence(change.words[0].upper() + change.words[1:])
                yield Alert(kind, change.key, text, "run.html", change.part)

    return Rule(kind, find)


margin_setting = _rule(
    AlertKind(
        "margin-setting",
        "changed setting that moves money",
        "changed settings that move money",
        todo="Confirm it before the margins are used, or put it back and run the night again.",
    ),
    moving_money=True,
)
other_setting = _rule(
    AlertKind(
        "other-setting",
        "other setting changed",
        "other settings changed",
        todo="Confirm it, or put it back.",
        needs_action=False,
    ),
    False,
)
