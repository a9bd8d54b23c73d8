"""Missing-value codes, impossible values, gaps and stuck sensors."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.support.wording import counted
from searchlab.wind.notices import Notice

NEGATIVE_CODES = (
    -99.0,
    -99.9,
    -99.99,
    -999.0,
    -999.9,
    -999.99,
    -9999.0,
    -9999.9,
    -99999.0,
    -7999.0,
)
HIGH_CODES = (999.0, 999.9, 999.99, 9999.0, 9999.9, 99999.0, 999999.0)
FASTEST_WIND = {"m/s": 90.0, "km/h": 325.0, "mph": 200.0, "kn": 175.0, "": 200.0}
STUCK_SECONDS = 24 * 3600
STUCK_STEPS = 12


def cleaned(
    values: Floats, kind: str, unit: str, codes: Sequence[float]
) -> tuple[Floats, list[Notice]]:
    """`values` with codes and impossible values marked missing, and a note on each.

    No later value has a say in whether one is kept, except that nines at the very start are
    judged by the first other value.
    """
    suspects = np.flatnonzero((values <= -99) | (values >= 99) | np.isin(values, codes))
    coded = np.zeros(len(values), bool)
    coded[suspects] = np.isin(values[suspects], _codes(kind, unit, codes))
    coded |= _out_of_scale_codes(np.where(coded, np.nan, values), suspects, kind)
    impossible = np.isinf(values) | (np.abs(values) > 1e15)
    if kind == "speed":
        impossible |= (values < 0) | (values > FASTEST_WIND.get(unit, FASTEST_WIND[""]))
    elif kind == "direction":
        impossible |= (values < -180) | (values > 360)
    impossible &= ~coded
    notes = [
        Notice(
            "marked_missing",
            f"Marked missing: {counted(found.sum(), what)} ({_examples(values[found])}).",
        )
        for found, what in ((coded, "missing-value code"), (impossible, "impossible value"))
        if found.any()
    ]
    return np.where(coded | impossible, np.nan, values), notes


def _codes(kind: str, unit: str, given: Sequence[float]) -> list[float]:
    if kind == "power":
        # An idle farm can draw 99 kW.
        return [*given, *(code for code in NEGATIVE_CODES if code < -100)]
    calm_nines = (99.0, 99.9, 99.99) if kind == "speed" and unit in ("", "m/s") else ()
    bounded = HIGH_CODES if kind in ("speed", "direction") else ()
    return [*given, *NEGATIVE_CODES, *calm_nines, *bounded]


def _out_of_scale_codes(values: Floats, suspects: Ints, kind: str) -> Mask:
    """999 may be a pressure and 9999 a farm's output: they are codes where far above all before."""
    nines = np.zeros(len(values), bool)
    nines[suspects] = np.isin(values[suspects], HIGH_CODES[3 * (kind == "power") :])
    if not nines.any():
        return nines
    highest = pd.Series(np.where(nines, np.nan, np.abs(values))).cummax().ffill().bfill()
    return nines & ~(values <= 2 * highest.to_numpy())


def _examples(values: Floats) -> str:
    distinct = pd.unique(values)
    return ", ".join(f"{value:g}" for value in distinct[:3]) + (", ..." * (len(distinct) > 3))


def gap_warnings(values: pd.Series) -> list[Notice]:
    missing, notes = values.isna().to_numpy(), []
    if trailing := int(missing[::-1].argmin()) if len(missing) else 0:
        missing = missing[:-trailing]
        notes = [
            Notice(
                "ends_empty",
                f"It has no values yet in the last {counted(trailing, 'row')} after "
                f"{values.index[-trailing - 1]}.",
            )
        ]
    if not missing.any():
        return notes
    starts, stops = np.flatnonzero(np.diff(np.r_[False, missing, False])).reshape(-1, 2).T
    longest, length = int(np.argmax(stops - starts)), (stops - starts).max()
    return [
        Notice(
            "gaps",
            f"Missing: {missing.sum():,} of {len(missing):,} steps, in "
            f"{counted(len(starts), 'gap')}; the longest is {counted(length, 'step')} from "
            f"{values.index[starts[longest]]}. Inputs are filled from the past there, and nothing "
            "is trained on or scored.",
        ),
        *notes,
    ]


def stuck_warnings(values: pd.Series, step: pd.Timedelta) -> list[Notice]:
    """Runs of one value for a day or more. They are kept: a calm or a stop looks the same."""
    known = values.dropna()
    starts = np.flatnonzero(np.r_[True, np.diff(known.to_numpy()) != 0])
    lengths = np.diff(np.r_[starts, len(known)])
    stuck = lengths >= max(STUCK_STEPS, STUCK_SECONDS / step.total_seconds())
    if known.empty or not stuck.any():
        return []
    longest = starts[np.argmax(lengths)]
    text = (
        f"The sensor may be stuck: it repeats {known.iloc[longest]:g} for {lengths.max():,} "
        f"readings from {known.index[longest]} ({lengths[stuck].sum():,} readings in "
        f"{counted(stuck.sum(), 'such run')}). They were kept; --start and --end can cut them."
    )
    return [Notice("may_be_stuck", text)]
