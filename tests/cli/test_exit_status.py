"""What `riskjobs run` tells a scheduler such as cron."""

from tests.support.small_house import TUESDAY, House


def test_a_complete_night_exits_with_0_and_a_stale_price_with_3(command, tmp_path):
    House.on_monday(tmp_path)
    assert command("run", "-w", tmp_path, "--workers", 1).status == 0
    settings = tmp_path / "riskjobs.toml"
    settings.write_text(settings.read_text().partition("[accounts]")[0])
    late = command("run", "-w", tmp_path, "--workers", 1, "--as-of", TUESDAY)
    assert late.status == 3 and "stale: x" in late.err


def test_an_incomplete_account_exits_with_3(command, tmp_path):
    House.on_monday(tmp_path).receive(TUESDAY, contract="UNLISTED")
    outcome = command("run", "-w", tmp_path, "--workers", 1)
    assert outcome.status == 3 and 'account "A" is incomplete' in outcome.err
