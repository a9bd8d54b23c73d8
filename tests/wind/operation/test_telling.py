"""Somebody hears of a morning that is late, missed or failed, and a revision can follow."""

import json
import re
import socketserver
import sqlite3
import sys
import threading
from http.server import BaseHTTPRequestHandler
from pathlib import Path

import pandas as pd
import pytest

import searchlab
from searchlab import InputError
from tests.support import ROOT, cli
from tests.wind.operation.support import codes, morning, numbers, write_job

TELL = "cat >> told.json; echo >> told.json"


def told():
    return [json.loads(line) for line in Path("told.json").read_text().splitlines()]


def test_only_a_morning_that_is_not_clean_is_told():
    write_job(notify=TELL)
    assert morning("03-26")["state"] == "clean" and not Path("told.json").exists()
    assert codes(morning("03-29")) == ["forecasts_missed"]
    (status,) = told()
    assert "missed 2 forecasts, from 2025-03-27 09:00" in status["alerts"][0]


@pytest.mark.parametrize(
    ("keys", "at", "is_late"),
    [
        ({}, "09:50", False),
        ({}, "15:00", True),
        ({"deadline": "09:30"}, "09:40", True),
        ({"deadline": "12:00"}, "11:00", False),
    ],
)
def test_a_run_after_the_deadline_is_late_and_stays_so(keys, at, is_late):
    write_job(**keys)
    assert (
        codes(morning("03-26", at=at)) == codes(morning("03-26", at="18:00")) == ["late"] * is_late
    )


@pytest.mark.parametrize("mistake", ["misspelt = 1", "x = [", "x = " + "[" * 5000])
def test_a_mistake_in_the_job_file_is_told_and_shown(mistake):
    write_job(notify=TELL)
    morning("03-26")
    write_job(mistake, notify=TELL)
    result = cli("operate", "job.toml", "--now", "2025-03-27T09:00")
    assert result.exit_code == 2 and "job.toml" in result.stderr
    assert told()[0]["state"] == "failed" and codes(told()[0]) == ["no_forecast"]
    page = Path("out/status.html").read_text()
    assert "No forecast could be issued" in page and "all is well" not in page


@pytest.mark.parametrize("command", ["echo broken; exit 4", "sleep 600 & wait"])
@pytest.mark.parametrize("key", ["before", "notify"])
def test_a_command_that_fails_or_hangs_is_an_alert(key, command):
    write_job(time_limit="1s", **{key: command})
    status = morning("03-26", at="15:00")
    assert sorted(codes(status)) == ["command_failed", "late"] and len(numbers(status)) == 24
    assert ("It said: broken" if "echo" in command else "after 1 s") in " ".join(status["alerts"])


class Mail(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                self.server.got = b"".join(iter(self.rfile.readline, b".\r\n"))
            self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")


class Webhook(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.got = self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(204)
        self.end_headers()


def test_the_manuals_export_mail_and_webhook_work(monkeypatch):
    manual = (ROOT / "docs/operation.md").read_text()
    for name, code in re.findall(r"```python\n# (\w+\.py)\n(.*?)```", manual, re.DOTALL):
        Path(name).write_text(code)
    with sqlite3.connect("scada.db") as database:
        pd.read_csv("power.csv").to_sql("meter", database)
    Path("power.csv").unlink()
    write_job(before=f"{sys.executable} export.py", notify=f"{sys.executable} tell.py")
    with (
        socketserver.TCPServer(("127.0.0.1", 0), Mail) as mail,
        socketserver.TCPServer(("127.0.0.1", 0), Webhook) as hook,
    ):
        for server in (mail, hook):
            threading.Thread(target=server.handle_request, daemon=True).start()
        monkeypatch.setenv("MAIL_SERVER", f"127.0.0.1:{mail.server_address[1]}")
        monkeypatch.setenv("WEBHOOK", f"http://127.0.0.1:{hook.server_address[1]}/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        assert codes(morning("03-26", at="15:00")) == ["late"]
    assert b"Subject: The wind forecast has warned" in mail.got
    assert json.loads(hook.got)["text"].startswith("late: The forecast of 2025-03-26")


def test_the_page_shows_by_itself_when_it_has_gone_stale(browser):
    assert morning("03-26")["stale_at"] == "2025-03-27 10:00:00+01:00"
    for now, is_stale in (("2025-03-27T08:59:00Z", False), ("2025-03-27T09:01:00Z", True)):
        page = browser.new_page()
        page.clock.set_fixed_time(now)
        page.goto(Path("out/status.html").absolute().as_uri())
        assert page.is_visible("#stale") == is_stale


def test_a_time_in_the_future_is_refused_and_changes_nothing():
    morning("03-26")
    before = {path: path.read_bytes() for path in Path("out").rglob("*.[cjh]*") if path.is_file()}
    with pytest.raises(InputError, match="lies in the future"):
        searchlab.operate("job.toml", now=pd.Timestamp.now() + pd.Timedelta(days=2))
    assert all(path.read_bytes() == content for path, content in before.items())


def test_scores_use_the_last_revision_before_the_deadline():
    write_job(out="clean")
    right = numbers(morning("03-26"))
    write_job(deadline="10:00")
    weather = Path("weather.csv").rename("away.csv")
    first = morning("03-26")
    weather.rename("weather.csv")
    second = morning("03-26", at="09:30", reissue=True)
    assert (second["state"], second["revision"]) == ("clean", 2) and numbers(second).equals(right)
    assert not numbers(first).equals(right)
    Path("outages.csv").write_text("start,end,available\n2025-03-27 00:00,,0\n")
    third = morning("03-26", at="10:30", reissue=True)
    assert (
        codes(third) == ["late"]
        and Path("out/latest.csv").read_text() == Path(third["file"]).read_text()
    )
    expected = searchlab.score("clean", "power.csv")["mae"]
    assert searchlab.score("out", "power.csv")["mae"] == expected
    assert morning("03-28")["recent"]["mae"] == pytest.approx(expected)


def test_another_capacity_bounds_the_forecast_and_is_learnt_that_morning():
    power = pd.read_csv("power.csv")
    power.assign(power_mw=power["power_mw"].clip(upper=20)).to_csv("power.csv", index=False)
    write_job("capacity = 20", refit_every="1mo")
    status = morning("04-05")
    assert numbers(status).max(axis=None) == 20
    assert searchlab.load(f"out/models/{status['models'][1]['folder']}").recipe.capacity == 20
