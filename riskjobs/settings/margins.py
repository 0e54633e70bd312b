"""What the jobs ask of the margin settings."""

from riskjobs.margin.contracts.terms import Terms
from riskjobs.settings.root import Settings


def margin_terms(settings: Settings) -> list[Terms]:
    return list(settings.catalogue.terms)
