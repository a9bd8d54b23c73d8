"""What a market asks of a forecast."""

import math
from dataclasses import dataclass, replace

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.wind.data.columns import IN_MEGAWATTS, kind_of
from searchlab.wind.data.options import duration
from searchlab.wind.evaluation.encoding import Encoding
from searchlab.wind.forecasting.options import MarketOptions


@dataclass(frozen=True, kw_only=True)
class Market:
    step_seconds: float | None = None
    """None for the data's own step."""
    energy: bool = False
    penalties: tuple[float, float] | None = None
    """The costs of a unit that is missing and of one in surplus. A table of them is not kept."""

    def overridden(self, asked: MarketOptions, own: Encoding) -> "Market":
        """These terms, with those that were asked for in their place."""
        market = self if asked.energy is None else replace(self, energy=asked.energy)
        if asked.deliver_step:
            seconds = duration(asked.deliver_step, "--deliver-step").total_seconds()
            market = replace(market, step_seconds=seconds)
        if asked.penalties is not None:
            market = replace(market, penalties=None if asked.has_table else asked.penalties)
        if market.energy and not _is_power(own):
            raise InputError(
                f"--energy multiplies power by hours, and {own.target!r} is not power."
            )
        if market.step_seconds and own.grid_phase_seconds % 60:
            raise InputError("--deliver-step needs times on whole minutes. Give --resample too.")
        return market

    def check_has_whole_periods(self, own: Encoding) -> None:
        """Refuses horizons that are too sparse to be averaged over a longer period."""
        steps, horizons = math.ceil(self.step(own) / own.step), own.horizons
        if not any(
            b - a == steps - 1 for a, b in zip(horizons, horizons[steps - 1 :], strict=False)
        ):
            raise InputError(
                f"A period of --deliver-step takes {steps} successive horizons. Give --horizon as "
                "a range, or use --issue-at."
            )

    def step(self, own: Encoding) -> pd.Timedelta:
        return pd.Timedelta(seconds=self.step_seconds or own.step_seconds)

    def period_hours(self, own: Encoding) -> float | None:
        """What power is multiplied by, if energy is delivered."""
        return self.step(own).total_seconds() / 3600 if self.energy else None

    def unit(self, own: Encoding) -> str:
        return own.unit + "h" * bool(self.energy and own.unit)


def _is_power(own: Encoding) -> bool:
    return own.unit in IN_MEGAWATTS if own.unit else kind_of(own.target) != "speed"
