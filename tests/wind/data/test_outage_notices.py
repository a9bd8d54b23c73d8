"""Outages as operators publish them: revised, shortened and cancelled."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from searchlab import InputError
from searchlab.wind.data.fleet_reader import read_fleet

POWER = pd.Series(
    np.arange(240.0), pd.date_range("2025-03-01", periods=240, freq="h"), name="power"
)
HEADER = "id,start,end,available,announced,status"
FIRST = "7,2025-03-06,2025-03-09,10,2025-03-01,active"


def read(*rows, header=HEADER):
    Path("outages.csv").write_text("\n".join([header, *rows, ""]))
    return read_fleet(POWER, outages="outages.csv")


def available(fleet, known_on):
    """At noon on the 6th, 7th and 8th, as known on that day of March."""
    times = np.array([pd.Timestamp(2025, 3, day, 12).timestamp() for day in (6, 7, 8)])
    now = pd.Timestamp(2025, 3, known_on)
    found = [
        own.first.outages.lowest(times, np.full(3, now.timestamp()), of_caps=False).tolist()
        for own in (fleet, fleet.replayed(now, 0, ()))
    ]
    assert found[0] == found[1]
    return [None if each == np.inf else each for each in found[0]]


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        (["7,2025-03-06,2025-03-07,10,2025-03-03,active"], [10, None, None]),
        (["7,2025-03-06,2025-03-09,30,2025-03-03,"], [30, 30, 30]),
        (["7,2025-03-06,2025-03-09,10,2025-03-03,Cancelled"], [None] * 3),
        (["7,2025-03-06,2025-03-09,,2025-03-03,withdrawn"], [None] * 3),
        (["8,2025-03-06,2025-03-07,0,2025-03-03,dismissed"], [10, 10, 10]),
        (
            ["7,2025-03-06,2025-03-07,5,2025-03-03,", "7,2025-03-08,2025-03-09,6,2025-03-03,"],
            [5, None, 6],
        ),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_the_latest_notice_that_was_announced_holds(later, expected, order):
    fleet = read(*[FIRST, *later][::order])
    assert available(fleet, known_on=2) == [10, 10, 10] and available(fleet, known_on=4) == expected


def test_without_ids_a_cancellation_ends_the_outage_with_its_times():
    rows = [
        FIRST[2:],
        "2025-03-07,2025-03-08,5,2025-03-01,",
        "2025-03-06,2025-03-09,10,2025-03-03,cancelled",
    ]
    assert available(read(*rows, header=HEADER[3:]), known_on=4) == [None, 5, None]


def test_a_column_or_a_status_that_is_not_understood_is_never_passed_over():
    (notice,) = read(FIRST, header=HEADER.replace("status", "state")).warnings
    assert notice.code == "unknown_column" and "'state'" in notice
    assert not read(FIRST + ",a crane", header=HEADER + ",comment").warnings
    with pytest.raises(InputError, match="Unknown status of an outage 'inactive'"):
        read(FIRST.replace("active", "inactive"))
