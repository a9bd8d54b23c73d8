"""Reading models of earlier formats. Their files are left as they are."""

from typing import Any

import numpy as np

from searchlab.wind.data.fleet import LONE_SITE
from searchlab.wind.evaluation.quantiles import fitted_levels

Content = dict[str, Any]


def migrated(content: Content, stored_format: int) -> Content:
    content = _from_format_1(content) if stored_format < 2 else content
    content = _from_format_2(content) if stored_format < 3 else content
    return _from_format_3(content) if stored_format < 4 else content


def _from_format_3(old: Content) -> Content:
    """Migrates format 3 to 4. Its --resample stamped each mean at the end of its period."""
    stamps = "instant" if old["reading"].get("resample") else None
    return old | {"reading": old["reading"] | {"stamps": stamps}}


def _from_format_2(old: Content) -> Content:
    """Migrates format 2 to 3. The second stage keeps its inputs, so no forecast changes."""
    count = len(next(iter(old["encoding"]["sites"].values()))["horizons"])
    inputs = {
        "other_horizons": np.clip(np.add.outer([-1, 1, -2, 2, -3, 3], range(count)), 0, count - 1),
        "error_days": (1, 4, 14, 30),
        "fading_hours": (2, 8),
    }

    def model(own: Content) -> Content:
        stage = own.get("second_stage")
        return own | {"held_out": own.get("recent"), "second_stage": stage and stage | inputs}

    # The data's zone was also the weather's.
    reading = old["reading"] | {"weather_timezone": old["reading"].get("timezone")}
    old = old | {"reading": reading}
    return old | {name: model(old[name]) for name in ("model", "fallback") if old.get(name)}


def _from_format_1(old: Content) -> Content:
    """Migrates format 1 to 2. A series becomes a fleet of one, with the same point forecasts."""
    # `auto` had the linear learner alone.
    added = (
        {"learner": "linear", "neighbours": 0}
        if old["family"] == "auto" and old["built_in"]
        else {}
    )
    members = [
        {
            "candidate": {"params": added | each["params"], "weights": each["weights"]},
            "state": {"sites": [each["state"]]},
            "shares": each["shares"],
        }
        for each in old["members"]
    ]
    encoding = old["encoding"] | {"capacity": old["recipe"]["capacity"]}
    return {
        **{name: old[name] for name in ("family", "built_in", "recipe", "reading")},
        "encoding": {"sites": {LONE_SITE: encoding}, "neighbours": {LONE_SITE: {}}},
        "model": {"members": members, "intervals": [_with_median(old["intervals"])]},
        "candidates": [each["candidate"] for each in members],
    }


def _with_median(intervals: Content) -> Content:
    """The stored quantile regressions at today's levels, which always include the median."""
    stored, levels = intervals["levels"], fitted_levels(tuple(intervals["levels"]))
    mix = np.array([np.interp(levels, stored, row) for row in np.eye(len(stored))])
    return intervals | {"levels": levels, "weights": intervals["weights"] @ mix}
