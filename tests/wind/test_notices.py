"""Notices reach the user with their codes, and can be silenced."""

import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import searchlab
from searchlab import ForecastWarning, InputError, Notice
from searchlab.wind.notices import SEVERITIES, as_records, from_records
from tests.support import ROOT, fleet


def test_the_manual_lists_every_code_under_its_severity():
    parts = re.split(r"An? \*\*(error|warning|info)\*\*", (ROOT / "docs/checks.md").read_text())
    listed = {
        code: severity
        for severity, part in zip(parts[1::2], parts[2::2], strict=True)
        for cell in re.findall(r"^\| (`.*?) \|", part, re.MULTILINE)
        for code in re.findall(r"\w+", cell)
    }
    assert listed == SEVERITIES


def test_the_source_uses_every_code_and_no_other():
    source = "".join(path.read_text() for path in (ROOT / "searchlab/wind").rglob("*.py"))
    used = set(re.findall(r'(?:Notice\(|Finding\(|_tell\()\s*"(\w+)"', source))
    assert used | {"uncoded"} == set(SEVERITIES)


def test_a_notice_survives_pickle_and_json():
    notice = Notice("meter_silent", "It is silent.", ["a", "b"])
    stored = from_records(json.loads(json.dumps(as_records([notice]))))
    for copy in (pickle.loads(pickle.dumps(notice)), *stored):
        assert (copy, copy.code, copy.sites) == ("It is silent.", "meter_silent", ("a", "b"))


@pytest.fixture(scope="module")
def run(search):
    return search(fleet(900), model="nielsen", site="farm")


@pytest.fixture
def silent():
    table = fleet(900)
    table.loc[(table["farm"] == "east") & (table["time"] > "2024-02-07"), "wind_speed"] = np.nan
    return table


def test_a_forecast_gives_the_code_and_the_site_and_can_ignore_it(run, silent):
    with pytest.warns(ForecastWarning) as caught:
        (notice,) = run.load().forecast(silent).attrs["notes"]
    assert (notice.code, notice.severity, notice.site) == ("meter_silent", "warning", "east")
    assert caught[0].message.notice is notice
    with pytest.raises(InputError) as refusal:
        run.load().forecast(silent, strict=True)
    assert refusal.value.notice.code == "meter_silent"
    assert not run.load().forecast(silent, strict=True, ignore="meter_silent").attrs["notes"]
    with pytest.raises(InputError, match="Did you mean 'meter_silent'"):
        run.load().forecast(silent, ignore="meter_silnt")


def test_a_job_gives_the_codes_again_when_it_is_rerun_and_can_ignore_them(run, silent):
    silent.to_csv("feed.csv", index=False)
    job = f'model = "{run.folder}"\ndata = "feed.csv"\nout = "daily"\ntracking_uri = "none"\n'
    Path("job.toml").write_text(job)
    for _ in range(2):
        status = searchlab.operate("job.toml", now="2024-02-07T11:00")
        assert [(each["code"], each["site"]) for each in status["notices"]] == [
            ("meter_silent", "east")
        ]
        assert status["alerts"] == [status["notices"][0]["text"]]
    Path("job.toml").write_text(job + 'ignore = ["meter_silent"]\n')
    assert searchlab.operate("job.toml", now="2024-02-07T11:00")["state"] == "clean"
