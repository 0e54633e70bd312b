import pytest

from riskjobs.errors import InputError
from riskjobs.settings.operations import Operations

DEEP = "more than 32 deep"
CASES = {
    "lists": ("a = " + "[" * 5000 + "]" * 5000, DEEP),
    "lists that parse": ("a = " + "[" * 40 + "]" * 40, DEEP),
    "tables": ("a = " + "{a = " * 5000 + "1" + "}" * 5000, DEEP),
    "key": ("schedule" + ".a" * 5000 + " = 1", DEEP),
    "quoted key": ("a = {b" + " . 'a.'" * 5000 + " = 1}", DEEP),
    "header": ("[schedule" + '."a"' * 5000 + "]", DEEP),
    "number": ("schedule.shards = " + "9" * 5000, "thousands of digits"),
    "hexadecimal": ("schedule.shards = 0x" + "f" * 5000, "thousands of digits"),
    "size": ("#" * 8_000_001, "over the limit of 8 MB"),
}


@pytest.mark.parametrize(("text", "complaint"), CASES.values(), ids=CASES)
def test_a_deep_or_huge_file_is_bad_input(tmp_path, text, complaint):
    (tmp_path / "riskjobs.toml").write_text(text)
    with pytest.raises(InputError, match=rf"riskjobs\.toml .*{complaint}"):
        Operations.read(tmp_path)


def test_long_lists_of_decimals_and_many_tables_are_within_the_limits(tmp_path):
    text = f"levels = {[0.5] * 1000}\n"
    text += "".join(f'[accounts.terms."a.{number}"]\n' for number in range(10_000))
    (tmp_path / "riskjobs.toml").write_text(text)
    assert len(Operations.read(tmp_path).accounts.terms) == 10_000
