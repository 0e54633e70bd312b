"""Find and read the night's SPAN files."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

from riskjobs.errors import InputError
from riskjobs.margin.accounts.rates.exchange_floor import SpanInputs
from riskjobs.margin.contracts.terms import Contract
from riskjobs.margin.options import Accounts
from riskjobs.margin.problems import Problem
from riskjobs.market.readers.span.file import read_span, read_span_header
from riskjobs.market.sources.inbox import matching_files, shown_name


def span_inputs(
    root: Path, options: Accounts, contracts: Mapping[str, Contract], night: date
) -> SpanInputs | None:
    """Each clearing house's latest readable file up to the night. Of the others, only the header is read."""
    if not options.span:
        return None
    terms = {name: contract.span_terms(name) for name, contract in contracts.items()}
    products = {
        code
        for span_terms in terms.values()
        if span_terms
        for code in (span_terms.product, *span_terms.options)
    }
    headers, files, problems = {}, {}, []

    def unreadable(path: Path, fault: InputError) -> None:
        problems.append(Problem(None, shown_name(root, path), None, "span", str(fault)))

    for path in sorted({path for pattern in options.span for path in matching_files(root, pattern)}):
        try:
            headers[path] = read_span_header(path)
        except InputError as fault:
            unreadable(path, fault)
    for path in sorted(headers, key=lambda path: headers[path][1:], reverse=True):
        if headers[path].day <= night and headers[path].clearing_house not in files:
            try:
                files[headers[path].clearing_house] = read_span(path, products)
            except InputError as fault:
                unreadable(path, fault)
    return SpanInputs(night, list(files.values()), terms, problems)
