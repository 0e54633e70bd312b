import pytest

from riskjobs.errors import InputError
from riskjobs.settings.operations import Operations


def read(folder, text):
    (folder / "riskjobs.toml").write_text(text, encoding="utf-8")
    return Operations.read(folder)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("[schedule]\nshard = 2", 'schedule: unknown key "shard"; did you mean "shards"'),
        ("[schedule]\nstart = 2020-02-01\nend = 2020-01-01", "is after end"),
        ("[schedule]\nstart = 1403-01-05", "give a Gregorian date"),
        ("[schedule]\ndelay_minutes = 300", "beyond cut_off_minutes"),
        ('[smtp]\nhost = "mail.example.com:587"', "the port has its own key"),
        ('[smtp]\nhost = "mail..example.com"', "smtp.host: give only the name"),
        ('[smtp]\nhost = "h"\nusername = "u"\nsecurity = "none"', "would travel unencrypted"),
        ('[smtp]\nhost = "h"\npassword = "hunter2"', "set RISKJOBS_SMTP_PASSWORD instead$"),
        ('[alerts]\nto = "nobody"', "alerts.to: 'nobody' is not one address"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("second", "expected"), [('calendar = "tehran"', "tehran"), ("", {"weekdays": "Mon-Sun"})]
)
def test_the_schedule_takes_a_calendar_only_if_all_instruments_share_it(tmp_path, second, expected):
    text = f'[instruments.a]\ncalendar = "tehran"\n[instruments.b]\n{second}'
    assert read(tmp_path, text).timing.calendar == expected


def test_the_last_good_settings_stand_in_for_a_broken_file(tmp_path):
    good = read(tmp_path, '[alerts]\nto = "operator@example.com"\n[schedule]\nstart = 2020-01-06')
    (tmp_path / "riskjobs.toml").write_text("[alerts")
    with pytest.raises(InputError, match="not valid TOML"):
        Operations.read_or_recall(tmp_path)
    good.remember(tmp_path)
    assert Operations.read_or_recall(tmp_path) == good
