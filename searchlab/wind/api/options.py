"""The options that only a comparison, a backtest or an audit has."""

from dataclasses import dataclass
from typing import Any

from searchlab.options import checks
from searchlab.options.checks import whole_number
from searchlab.options.declaring import COMMON, Option
from searchlab.wind.forecasting.options import STRICT

BACKTESTING = "Walking forward"


@dataclass(frozen=True, kw_only=True)
class CompareOptions:
    models: Any = Option(
        COMMON, "A,B", "The families to compare. [the one given as the model]"
    ).field()
    searchers: tuple[str, ...] = Option(
        COMMON,
        "X,Y",
        "The searchers, at equal budgets. [each family's]",
        lambda given: tuple(dict.fromkeys(checks.as_list(given))),
    ).field(())
    repeats: int = Option(
        COMMON, "N", "Seeds for each combination, counting from the seed. [5]", whole_number(1)
    ).field(5)
    join: bool = Option(
        COMMON, "", "Read the files as one series or fleet, instead of one each."
    ).field(False)


@dataclass(frozen=True, kw_only=True)
class BacktestOptions:
    first_origin: Any = Option(
        COMMON, "TIME", "The first forecast's time. It must be given."
    ).field()
    refit_every: str = Option(
        BACKTESTING, "TIME", "Between refits: such as 7d, 3mo or never. [1mo]"
    ).field("1mo")
    search_every: str = Option(BACKTESTING, "TIME", "Between new searches. [never]").field("never")
    strict: bool = STRICT.field(False)
    ramp_size: float | str | None = Option(
        BACKTESTING, "X", "The ramps to score: a change or a share. [30%]"
    ).field()
    ramp_within: str | None = Option(
        BACKTESTING, "TIME", "The time within which they happen. [4h]"
    ).field()
    window_hours: float | None = Option(
        BACKTESTING, "N", "The length of the maintenance windows to score. [6]"
    ).field()


@dataclass(frozen=True, kw_only=True)
class AuditOptions:
    candidates: int = Option(
        COMMON, "N", "How many draws from the space to audit. [8]", whole_number(1)
    ).field(8)
