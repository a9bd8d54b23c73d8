"""The options of a forecast."""

from dataclasses import dataclass
from typing import Any

from searchlab.options.declaring import COMMON, Option
from searchlab.wind.data.options import InputFiles, ReadOptions

STRICT = Option(COMMON, "", "Refuse data that would draw a warning.")


@dataclass(frozen=True, kw_only=True)
class ForecastOptions:
    origin: Any = Option(
        COMMON, "TIME", "Use only what was known at this time. [the data's end]"
    ).field()
    strict: bool = STRICT.field(False)


FORECAST_OPTIONS = (ForecastOptions, InputFiles, ReadOptions)
