"""The Jinja templates: those that ship with the package, unless a workspace has its own of the same name."""

import tomllib
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import (
    BytecodeCache,
    ChoiceLoader,
    Environment,
    FileSystemBytecodeCache,
    FileSystemLoader,
    PrefixLoader,
    StrictUndefined,
    TemplateNotFound,
    select_autoescape,
)

from riskjobs import __version__
from riskjobs.errors import InputError
from riskjobs.report import formats, names, prose
from riskjobs.report.alerts.models import rule_name
from riskjobs.report.data.columns import cells_of, columns_for
from riskjobs.report.formats import Dates
from riskjobs.resources import resource
from riskjobs.toml import read_toml

_TERMS = "report/terms.toml"
_FORMATS = (
    formats.amount,
    formats.charge,
    formats.coin_places,
    formats.counted,
    formats.interval,
    formats.level,
    formats.measured,
    formats.money,
    formats.number,
    formats.p_value,
    formats.percent,
    formats.price,
    formats.risk,
    formats.share,
    formats.significant,
    prose.left_to_right,
    names.account_page,
    names.one_line,
    prose.pieces,
    prose.sentence,
    rule_name,
    cells_of,
    columns_for,
)


class Glossary:
    """Explains terms, and remembers which, so that a page can list them at its foot."""

    def __init__(self, terms: Mapping[str, list[str]]) -> None:
        self._terms = terms
        self.used: dict[str, str] = {}

    def __contains__(self, key: str) -> bool:
        return key in self._terms

    def explain(self, key: str) -> list[str]:
        """The term's name and meaning."""
        name, meaning = self._terms[key]
        self.used[name] = meaning
        return [name, meaning]


@cache
def _compiled() -> BytecodeCache | None:
    """A private folder of compiled templates. Jinja itself checks that a template's source is the same."""
    try:
        return FileSystemBytecodeCache(pattern=f"riskjobs-{__version__}-%s.cache")
    except (OSError, RuntimeError):
        return None


_parsed_terms = cache(tomllib.loads)


class Templates:
    """The templates of one workspace.

    A workspace's template may extend the one that it replaces, as "default/report/NAME".
    """

    def __init__(self, overrides: Path, dates: Dates) -> None:
        self._own = overrides
        shipped = FileSystemLoader(resource("templates"))
        self._loader = ChoiceLoader(
            [FileSystemLoader(overrides, encoding="utf-8-sig"), shipped, PrefixLoader({"default": shipped})]
        )
        self._jinja = Environment(
            loader=self._loader,
            autoescape=select_autoescape(["html"]),
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
            bytecode_cache=_compiled(),
        )
        self._jinja.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
        self._jinja.filters |= {function.__name__: function for function in _FORMATS}
        self._jinja.filters |= {"day": dates.short, "long_day": dates.long, "moment": dates.moment}
        self._terms = dict(_parsed_terms(self.source(f"default/{_TERMS}")))
        if (overrides / _TERMS).is_file():
            self._terms |= read_toml(overrides / _TERMS)
        for key, entry in self._terms.items():
            if not isinstance(entry, list) or [type(part) for part in entry] != [str, str]:
                raise InputError(f'{overrides / _TERMS}: write {key} = ["Name", "Meaning"]')

    def render(self, name: str, context: Mapping[str, Any]) -> str:
        return "".join(self.pieces(name, context))

    def pieces(self, name: str, context: Mapping[str, Any]) -> list[str]:
        """Render a template as its stretches of fixed text and its values, in order."""
        with self._blaming_the_workspace():
            return list(
                self._jinja.get_template(name).generate({**context, "glossary": Glossary(self._terms)})
            )

    def source(self, name: str) -> str:
        """A style sheet or script, as it is written."""
        with self._blaming_the_workspace():
            return self._loader.get_source(self._jinja, name)[0]

    @contextmanager
    def _blaming_the_workspace(self) -> Iterator[None]:
        """Turn a fault in a user's template into an InputError that gives its file and line."""
        try:
            yield
        except UnicodeDecodeError:
            paths = (path for path in self._own.rglob("*") if path.is_file())
            path = next((path for path in paths if not _is_utf8(path.read_bytes())), self._own)
            raise InputError(f"{path} is not UTF-8 text; save it as UTF-8") from None
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            in_overrides = [frame for frame in frames if Path(frame.filename).is_relative_to(self._own)]
            if not in_overrides:
                raise
            cause = f'there is no template "{error}"' if isinstance(error, TemplateNotFound) else error
            if isinstance(error, RecursionError):
                cause = (
                    'it refers to itself; to build on the shipped template, extend "default/" and its name'
                )
            place = f"{in_overrides[-1].filename} line {in_overrides[-1].lineno}"
            raise InputError(f"{place}: {cause}. Fix or remove the template, and run again") from None


def _is_utf8(content: bytes) -> bool:
    return content.decode(errors="ignore").encode() == content
