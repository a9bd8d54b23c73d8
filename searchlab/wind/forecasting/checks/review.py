"""The one review of new data, shared by forecasts, refits, backtests and the served model.

A forecast either equals that of clean data, or has a note that names the input and says what was
done, or is refused. Data of another kind is refused earlier, where `new_data` reads it.
"""

import math
import warnings
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from searchlab.arrays import Ints, Mask
from searchlab.exceptions import ForecastWarning, InputError
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.series import describe_step
from searchlab.wind.evaluation.windows import last_known, trailing_sum
from searchlab.wind.forecasting.checks import readiness, usual_runs, values
from searchlab.wind.forecasting.checks.finding import Finding
from searchlab.wind.forecasting.fitted import Fitted
from searchlab.wind.forecasting.memory import TOLERANCE, forgetting_error, measured_memory
from searchlab.wind.forecasting.predicting import predicted
from searchlab.wind.forecasting.recipe import total_lacks
from searchlab.wording import counted, listed

NEVER_FORGETS = (
    "This model does not forget: its forecast depends on where the history starts, and can drift "
    "far off. Search again to replace it."
)
LASTING_SHARE = 0.2
"""A refit hears of a fault that is over if it held at this share of the new data's origins."""
RETIRED_DAYS, STOP_HOURS = 7, 12


def announce(notes: Sequence[str], strict: bool) -> None:
    if strict and notes:
        raise InputError("Refused, because of --strict:\n" + "\n".join(notes))
    for note in notes:
        warnings.warn(note, ForecastWarning, stacklevel=4)


class Review:
    """A model's forecasts from these origins of `fleet`, and every finding about them.

    `fleet` has exactly the model's sites. Those not among `present` are empty.
    """

    def __init__(
        self, model: Fitted, fleet: Fleet, origins: Ints, present: Collection[str] | None = None
    ) -> None:
        fleet = model.prepared(fleet)
        self._model, self._fleet, self._origins = model, fleet, origins
        self._issued = model.recipe.timetable.issue_times(fleet.index[origins], fleet.step)
        self._delivered = np.zeros((origins[-1] + 1, len(model.encoding.first.horizons)), bool)
        self._delivered[origins] = model.delivered(fleet, origins)
        self._data = model.encoded(fleet, origins[-1] + 1, origins[0])
        self._present = [name for name in fleet.sites if present is None or name in present]
        self._memory = model.memory or self._tried_memory()
        self.prediction = predicted(model, self._data, origins)
        self._findings = {
            name: self._holding(self._of_site(place, name))
            for place, name in enumerate(fleet.sites)
            if name in self._present
        }

    def findings(self) -> list[Finding]:
        """Each with a flag for each origin."""
        return self._of_model() + self._by_text(self._present)

    def for_a_forecast(self) -> tuple[list[str], list[str]]:
        """The sites that can be forecast from the one origin, and the notes on doing so."""
        refused = {
            name: reason
            for name, own in self._findings.items()
            if (reason := next((each.text for each in own if each.refuses), None))
        }
        served = [name for name in self._present if name not in refused]
        if not served:
            name, reason = next(iter(refused.items()))
            raise InputError(f"No site can be used. {name}: {reason}" if name else reason)
        notes = [f"Site {name!r} has no forecast. {why}" for name, why in refused.items()]
        if absent := [name for name in self._fleet.sites if name not in self._present]:
            notes.append(
                f"The data lacks {listed(absent, 10)}, so the other sites do without them."
            )
        if self._model.total and len(served) < len(self._fleet.sites):
            notes.append("The total was left out, since it needs every site.")
        return served, notes + [each.text for each in self._of_model() + self._by_text(served)]

    def for_a_delivery(self) -> list[str]:
        """The notes on forecasting every site from the one origin, however little is known."""
        return ["Its inputs are not enough. " * f.refuses + f.text for f in self.findings()]

    def for_a_backtest(self) -> list[str]:
        """The same findings, each with the origins at which it held."""
        own, judged = self._model.encoding.first, np.ones(len(self._origins), bool)
        if own.known_ahead:
            # These columns end with the file, which is no fault of the feed.
            reach = max(own.horizons) + self._model.family.weather_margin * own.hour
            judged = self._origins + reach < len(self._fleet)
        found = self.findings()
        return [self._dated(f, f.origins & judged) for f in found if (f.origins & judged).any()]

    def for_a_refit(self) -> list[str]:
        """The findings that still hold at the last origin, or that held for long."""
        return [
            self._dated(each, each.origins)
            for each in self._by_text(self._present)
            if (each.origins[-1] or each.origins.mean() > LASTING_SHARE) and not each.refuses
        ]

    def _dated(self, finding: Finding, held: Mask) -> str:
        first = self._issued[held.argmax()]
        refusal = "A live forecast would have been refused. " * finding.refuses
        return f"At {counted(int(held.sum()), 'origin')} from {first}: {refusal}{finding.text}"

    def _holding(self, findings: Iterator[Finding]) -> list[Finding]:
        """Those that hold at some origin, now by origin and not by row."""
        chosen = (each._replace(origins=each.origins[self._origins]) for each in findings)
        return [each for each in chosen if each.origins.any()]

    def _by_text(self, sites: Sequence[str]) -> list[Finding]:
        """What several sites have in common is said once."""
        same: dict[str, list[tuple[str, Finding]]] = {}
        for name in sites:
            for each in self._findings[name]:
                same.setdefault(each.text, []).append((name, each))
        merged = []
        for text, own in same.items():
            names = list(dict.fromkeys(name for name, _ in own))
            where = f"Site{'s' * (len(names) > 1)} {listed(names, 10)}: " * self._fleet.has_names
            origins = np.any([each.origins for _, each in own], axis=0)
            merged.append(Finding(origins, where + text, own[0][1].refuses))
        return merged

    def _of_site(self, place: int, name: str) -> Iterator[Finding]:
        model, origins, rows = self._model, self._origins, len(self._data)
        series, site, own = (
            self._fleet.sites[name],
            self._data.sites[place],
            model.encoding.sites[name],
        )
        needed, margin = model.model.ensemble.history(self._data), model.family.weather_margin
        delivered, lag = self._delivered, model.recipe.timetable.lag // own.step
        yield from readiness.refusals(series, site, own, origins, delivered, needed, margin)
        # A history that begins where training began is as long as any can be.
        is_whole = model.baseline and site.first_step <= model.baseline.first_step
        memory = 0 if is_whole else self._memory or 0
        yield from readiness.of_history(series, site, own, origins, memory)
        yield from readiness.of_coverage(site, own, origins, delivered, lag)
        yield from readiness.of_providers(series, own, delivered)
        if (availability := model.availability(self._fleet, name)).is_stated:
            yield Finding(
                trailing_sum(availability.is_exceeded(), site.day // 2 or 1) > 2 * site.hour,
                f"{own.target!r} has lately been above what was stated to be available. Forecasts "
                "keep to what is stated, so correct the outages or the capacity column.",
            )
        yield from values.findings(series, own, margin)
        if own.weather:
            usual = model.baseline.runs[place] if model.baseline else ()
            yield from usual_runs.findings(series, own, usual, rows)
        long_stop = STOP_HOURS * site.hour
        yield Finding(
            np.isin(np.arange(rows), origins[self.prediction.stopped_for[place] >= long_stop]),
            f"{own.target!r} has been flat for {STOP_HOURS} h or more, far below what the weather "
            "would give, as in a stop or a curtailment. The forecast may assume that this ends.",
        )
        if model.total and site.withheld is None:
            yield Finding(
                last_known(series.metered.to_numpy(float))[1] > RETIRED_DAYS * site.day,
                f"It has been silent for over {RETIRED_DAYS} days, and the total still counts it. "
                "If it has been retired, refit without it.",
            )
        if model.baseline:
            ratios = self.prediction.error_ratios[place]
            yield from model.baseline.findings(place, series, own, origins, ratios)

    def _of_model(self) -> list[Finding]:
        """On how the model is being used."""
        model, site, rows = self._model, self._data.sites[0], len(self._data)
        steps, always = site.first_step + np.arange(rows), np.ones(rows, bool)
        found = [Finding(always, NEVER_FORGETS)] * (self._memory is None)
        if model.total and model.left_out:
            found.append(Finding(always, total_lacks(model.left_out)))
        if model.baseline:
            end = model.trained_until(self._fleet)
            text = (
                f"The origin lies inside the training period, which ends at {end}. The model has "
                "learnt what followed, so this is look-ahead, and will seem better than it is."
            )
            found.append(Finding(steps < model.baseline.last_step, text))
        return self._holding(iter([*found, self._off_schedule(steps)]))

    def _off_schedule(self, steps: Ints) -> Finding:
        recipe, step, origins = self._model.recipe, self._fleet.step, self._origins
        timetable, is_off = recipe.timetable, np.zeros(len(steps), bool)
        clock = timetable.local(self._issued)
        if timetable.issue_at:
            is_off[origins] = ~timetable.is_due(self._fleet.index[origins], step)
            usual = " and ".join(timetable.issue_at)
        else:
            apart = math.gcd(recipe.origin_every, self._data.sites[0].day)
            late = (steps[origins] - recipe.origin_anchor) % apart
            is_off[origins] = late != 0
            first = (clock - late * step)[late.argmax()]
            usual = f"{first:%H:%M}, and then every {describe_step(apart * step)}"
        return Finding(
            is_off,
            f"The model was made for origins at {usual}. This one is at "
            f"{clock[is_off[origins].argmax()]:%H:%M}, so its horizons fall on other times of day. "
            "If the feed is late, give the intended --origin.",
        )

    def _tried_memory(self) -> int | None:
        """A model that states no memory, as those of format 1 do not, is tried on this data."""
        ensemble, data = self._model.model.ensemble, self._data
        stated = ensemble.stated_memory(data)
        if stated is None:
            return measured_memory(ensemble.points, data, ensemble.history(data))
        return stated if forgetting_error(ensemble.points, data, stated) <= TOLERANCE else None
