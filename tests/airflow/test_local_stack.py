import json
import os
import re
import signal
import subprocess
from datetime import UTC, date, datetime, timedelta
from types import SimpleNamespace

import httpx
import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.airflow.remote import TOOLS, Remote, listening, plain_environment, until
from tests.support.mail_sink import MailSink, free_port
from tests.support.small_workspace import RISK, nights, small_workspace

pytestmark = pytest.mark.stack

# A market that never shuts, whose last three nights were missed. Its last prices are late.
DAYS = [datetime.now(UTC).date() - timedelta(days=ago) for ago in (3, 2, 1)]
SETTINGS = f"""{RISK}
[schedule]
start = {DAYS[0]}
end = {DAYS[-1]}
delay_minutes = 0
poll_minutes = 0.3
cut_off_minutes = 4000
shards = 1
"""
PRICES, NIGHT = "riskjobs_prices", "riskjobs_night"
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def prices(sp500, last: date):
    made = {}
    for name, series in small_workspace(sp500).items():
        made[name] = pd.Series(series.to_numpy(), pd.date_range(end=DAYS[-1], periods=len(series)))
    made["index"].iloc[-1] *= 100
    return {name: series.loc[: str(last)] for name, series in made.items()}


@pytest.fixture(scope="module")
def local(tmp_path_factory, write_workspace, sp500):
    folder = write_workspace(tmp_path_factory.mktemp("a workspace"), SETTINGS, **prices(sp500, DAYS[1]))
    command = [TOOLS / "riskjobs", "airflow", "--workspace", folder, "--port", str(free_port())]
    with MailSink(tmp_path_factory.mktemp("sink")) as sink:
        environment = plain_environment() | {"AIRFLOW_CONN_RISKJOBS_SMTP": json.dumps(sink.connection)}
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
            try:
                address, user, password = (process.stdout.readline().split()[-1] for _ in range(3))
                assert user == "admin"
                yield SimpleNamespace(
                    folder=folder, process=process, sink=sink, api=Remote(address, password)
                )
            finally:
                process.terminate()


@pytest.fixture(scope="module")
def caught_up(local, write_workspace, sp500):
    """Returns the task that waited for the last prices, as it was while it waited."""

    def waiting():
        tasks = [
            task for run in local.api.runs(PRICES) for task in local.api.tasks(PRICES, run["dag_run_id"])
        ]
        return [task for task in tasks if task["state"] == "up_for_reschedule"]

    (task,) = until(waiting, "the sensor to give up its worker")
    write_workspace(local.folder, SETTINGS, **prices(sp500, DAYS[2]))
    until(lambda: local.api.ended(PRICES), "the prices")
    until(lambda: "failed" in local.api.ended(NIGHT), "the last night, which has a held price")
    return task


@pytest.fixture(scope="module")
def page():
    with sync_playwright() as playwright:
        arguments = QUIET + (["--no-sandbox"] if os.geteuid() == 0 else [])
        browser = playwright.chromium.launch(executable_path="/usr/bin/chromium", args=arguments)
        page = browser.new_page()
        page.set_default_timeout(300_000)
        yield page


def test_it_starts_on_loopback_with_its_pools_made_and_its_dags_unpaused(local):
    assert [dag["is_paused"] for dag in local.api.get("dags")["dags"]] == [False] * 4
    assert {pool["name"] for pool in local.api.get("pools")["pools"]} >= {"riskjobs_store", "riskjobs_models"}
    assert listening(psutil.Process(local.process.pid).children(recursive=True)) == {"127.0.0.1"}


def test_missed_nights_catch_up_in_order_and_only_the_latest_is_emailed(local, caught_up):
    assert caught_up["logical_date"].startswith(str(DAYS[2]))
    assert local.api.ended(PRICES) == ["success"] * 3
    assert nights(local.folder) == [str(day) for day in DAYS]
    (email,) = local.sink.received("ada")
    assert email.as_bytes().count(str(DAYS[2]).encode())
    (alert,) = until(lambda: local.sink.received("operator"), "the alert")
    assert f"held or failed on {DAYS[2]}" in alert["Subject"]


def test_the_pages_need_a_login_and_serve_nothing_but_reports(local, caught_up):
    reports, report = local.folder / "reports", f"reports/{DAYS[2]}/index.html"
    (reports / "link.toml").symlink_to(local.folder / "riskjobs.toml")
    (reports / ".draft").write_text("unfinished")
    with httpx.Client(base_url=local.api.address, trust_env=False, timeout=300) as stranger:
        assert {stranger.get(f"/risk/{path}").status_code for path in ("", report)} == {401}
    assert local.api.http.get(f"/risk/{report}").content == (local.folder / report).read_bytes()
    outside = ["%2e%2e/riskjobs.toml", "..%2friskjobs.toml", f"{local.folder}/riskjobs.toml", "link.toml"]
    for path in [*outside, ".draft", "%00", "x" * 300]:
        assert local.api.http.get(f"/risk/reports/{path}").status_code == 404, path


def test_the_email_s_link_leads_through_the_login_and_the_risk_page_shows_the_night(local, caught_up, page):
    report = f"{local.api.address}/risk/reports/{DAYS[2]}/index.html"
    page.goto(report)
    page.locator("input[name=username]").fill("admin")
    page.locator("input[name=password]").fill(local.api.password)
    page.locator("button[type=submit]").click()
    page.wait_for_url(report)

    page.goto(local.api.address)
    page.get_by_role("link", name="Risk", exact=True).click()
    risk = page.frame_locator("iframe")
    risk.locator("#reports").wait_for()
    expect(risk.locator("#runs tr", has_text="Night")).to_contain_text(re.compile(rf"{DAYS[2]}\s*failed"))
    expect(risk.locator("#holds")).to_contain_text(re.compile(r"index\s*held"))
    assert risk.locator("#reports td a").all_inner_texts() == [str(day) for day in reversed(DAYS)]
    with page.expect_response(report) as opened:
        risk.get_by_role("link", name="Latest report").click()
    assert opened.value.ok

    run = local.api.runs(NIGHT)[-1]["dag_run_id"]
    page.goto(f"{local.api.address}/dags/{NIGHT}/runs/{run}/tasks/report/details")
    assert page.get_by_role("link", name="Risk report").get_attribute("href") == report


def test_a_held_price_is_corrected_and_its_night_rerun_with_one_click(local, caught_up, page, sp500):
    page.goto(local.api.address)
    page.get_by_role("link", name="Risk", exact=True).click()
    risk = page.frame_locator("iframe")
    risk.locator("#alerts a").click()
    risk.get_by_role("link", name="How things stand now").click()
    risk.get_by_role("radio", name="Correct").check()
    risk.get_by_role("textbox", name="Right price").fill(str(small_workspace(sp500)["index"].iloc[-1]))
    risk.get_by_role("textbox", name="Reason").fill("two digits too many")
    risk.get_by_role("button", name="Record and rerun").click()
    risk.locator("#decisions tr", has_text="admin").wait_for()
    assert until(lambda: local.api.ended(NIGHT), "the rerun")[-1] == "success"
    risk.get_by_role("heading", name="The nights are running normally").wait_for()
    assert len(local.sink.received("ada")) == 2
    assert "all clear" in local.sink.received("operator")[-1]["Subject"]

    risk.locator("#runs tr", has_text="Night").get_by_role("link").last.click()
    page.wait_for_url(f"**/dags/{NIGHT}/runs/rerun__{DAYS[2]}*")
    page.locator("iframe").wait_for(state="detached")


def test_a_backfill_runs_its_night_and_sends_no_email_though_the_scheduler_has_died(local, caught_up):
    services = psutil.Process(local.process.pid).children()
    next(service for service in services if "scheduler" in " ".join(service.cmdline())).kill()
    day, before = DAYS[0] - timedelta(days=2), len(local.api.runs(NIGHT))
    asked = {"dag_id": PRICES, "from_date": f"{day}T00:00:00Z", "to_date": f"{day}T23:59:59Z"}

    def accepted():
        """Airflow answers 503 if another of its services has SQLite locked."""
        reply = local.api.http.post("/api/v2/backfills", json=asked)
        return reply.status_code != 503 and reply.raise_for_status()

    until(accepted, "Airflow to take the backfill")
    assert until(lambda: local.api.ended(NIGHT)[before:], "the backfill") == ["success"]
    assert nights(local.folder)[-1] == str(day)
    assert len(local.sink.received("ada")) == 2


def test_ctrl_c_leaves_no_process_behind(local):
    family = psutil.Process(local.process.pid).children(recursive=True)
    local.process.send_signal(signal.SIGINT)
    assert local.process.wait() == 0
    assert [process for process in family if process.is_running() and process.status() != "zombie"] == []
