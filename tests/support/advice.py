"""Do as a refusal says."""

import re
import shlex
import tomllib

from riskjobs.errors import InputError
from riskjobs.market.tables.options import ReadOptions, read_options

_SETTING = re.compile(r"--(read|column) (.+?), or (\S+ = .+?) in riskjobs\.toml")


def first_remedy(message):
    """The `--read` overrides of a refusal's first sentence of advice. Its two spellings must agree."""
    found = list(_SETTING.finditer(message))
    together = [one for at, one in enumerate(found) if not at or message[: one.start()].endswith("; and ")]
    overrides = [("column=" if one[1] == "column" else "") + shlex.split(one[2])[0] for one in together]
    written = tomllib.loads("\n".join(one[3] for one in together))
    assert read_options(None, overrides) == ReadOptions(**written)
    return overrides


def following_advice(read, *overrides):
    """The result once every refusal has been obeyed, and the overrides that it took."""
    overrides = list(overrides)
    for _ in range(3):
        try:
            return read(read_options(None, overrides)), overrides
        except InputError as refusal:
            fix = first_remedy(str(refusal))
            if not fix or any(re.search("=(NAME|WORD|NUMBER|VALUE|YYYY)", one) for one in fix):
                raise
            overrides += fix
    raise AssertionError(f"the advice never ends: {overrides}")
