"""Asking Open-Meteo's Single Runs API for one run, and checking its reply."""

import json
import os
import re
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from http.client import HTTPException
from typing import Any
from urllib.parse import parse_qs, quote_plus, urlencode, urlsplit

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError, SearchlabError
from searchlab.support.wording import listed
from searchlab.wind.data.columns import METRES_A_SECOND, unit_of
from searchlab.wind.data.weather.places import Places
from searchlab.wind.downloading.limits import Allowance, calls_for
from searchlab.wind.downloading.options import DownloadOptions

HOST, KEY_VARIABLE = "single-runs-api.open-meteo.com", "OPEN_METEO_API_KEY"
UNITS = {"wind_direction": "°", "temperature": "°C", "surface_pressure": "hPa"}
LARGEST_REPLY = 2**27
FARTHEST_DEGREES = 1.0
"""A reply gives its grid cell's coordinates, which lie near the site's."""


class RunFailedError(SearchlabError):
    """One run could not be had. Others may."""


class LimitReachedError(SearchlabError):
    """No run can be had for now."""


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """The key would go along."""

    def redirect_request(self, *_: Any) -> None:
        return None


class OpenMeteo:
    def __init__(
        self,
        asked: DownloadOptions,
        allowance: Allowance,
        tell: Callable[[str], None],
        *,
        cell: str,
        in_a_hurry: bool,
    ) -> None:
        """`in_a_hurry` is for a job whose forecast is waiting."""
        self._asked, self._allowance, self._tell = asked, allowance, tell
        self._cell, self._said = cell, set[str]()
        self._key = os.environ.get(KEY_VARIABLE, "").strip()
        self._url = asked.url or f"https://{'customer-' * bool(self._key)}{HOST}/v1/forecast"
        self.is_limited = not self._key if asked.limits is None else asked.limits
        self._tries, self._timeout, self._longest_wait = (
            (4, 15, 65) if in_a_hurry else (7, 60, 3700)
        )
        is_local = urlsplit(self._url).hostname in ("127.0.0.1", "localhost", "::1")
        proxies = urllib.request.ProxyHandler({} if is_local else None)
        self._opener = urllib.request.build_opener(_NoRedirects, proxies)
        self._days = asked.leads[1] // 24 + 1

    def calls_for(self, places: int) -> float:
        return calls_for(places, len(self._asked.variables), self._days)

    def run(self, model: str, issued: pd.Timestamp, places: Places) -> pd.DataFrame | None:
        """A row for each site and lead; None if the service does not have that run."""
        latitudes, longitudes = zip(*places.values(), strict=True)
        query = {
            "latitude": ",".join(f"{each:.5f}" for each in latitudes),
            "longitude": ",".join(f"{(each + 180) % 360 - 180:.5f}" for each in longitudes),
            "run": f"{issued:%Y-%m-%dT%H:%M}",
            "models": model,
            "hourly": ",".join(self._asked.variables),
            "forecast_days": self._days,
            "wind_speed_unit": "ms",
            "cell_selection": self._cell,
        } | ({"apikey": self._key} if self._key else {})
        address = self._url + "?&"["?" in self._url] + urlencode(query, safe=",:")
        if (reply := self._reply(address, self.calls_for(len(places)))) is None:
            return None
        parts = reply if isinstance(reply, list) else [reply]
        if outside := [n for n, own in zip(places, parts, strict=False) if _is_outside(own)]:
            raise InputError(
                f"{model} does not cover {listed(outside if parts[1:] else places, 5)}. Check the "
                "coordinates, or choose another of --models."
            )
        if len(parts) != len(places):
            raise RunFailedError(
                f"the reply has {len(parts)} places, where {len(places)} were asked for"
            )
        try:
            pairs = zip(parts, places.values(), strict=True)
            tables = [self._table(part, place, issued) for part, place in pairs]
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise RunFailedError(
                self._scrubbed(f"the reply is not as documented ({error!r})")
            ) from None
        table = pd.concat(tables, keys=list(places), names=["site", "lead"])
        if table.notna().any(axis=None) and (empty := list(table.columns[table.isna().all()])):
            self._say_once(f"{model} has no values of {listed(empty)}. Try other --variables.")
        if any("_member" in name for name in parts[0]["hourly"]):
            self._say_once(f"{model} is an ensemble, and only its control run is kept.")
        return table.reset_index()

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._tell(text)

    def _reply(self, address: str, calls: float) -> Any:
        for attempt in range(self._tries):
            self._wait(self._allowance.wait_before(calls) if self.is_limited else 0)
            self._allowance.spend(calls)
            status, body = self._get(address)
            try:
                content = json.loads(
                    re.sub(r"(?<![\w\"])-?nan(?![\w\"])", "NaN", body) if status == 200 else body
                )
            except ValueError:
                content = {"error": True, "reason": body}
            is_error = isinstance(content, dict) and content.get("error")
            if status == 200 and not is_error:
                return content
            reason = self._scrubbed(str(content.get("reason")) if is_error else body)[-300:]
            lowered = reason.lower()
            if "run is not available" in lowered or "modelrununavailable" in lowered:
                return None
            if status == 429 and (period := _exceeded_period(lowered)):
                self._wait(period - time.time() % period + 1)
            elif 300 <= status < 500 and status not in (408, 429):
                plan = " With a key, single runs need the Professional plan." * (status == 403)
                raise InputError(
                    f"The weather service refused the request ({status}): {reason}{plan}"
                )
            elif attempt < self._tries - 1:
                time.sleep(0.25 * 2**attempt)
        raise RunFailedError(f"{reason} (status {status})" if status else reason)

    def _get(self, address: str) -> tuple[int, str]:
        """The status is 0 if there was no whole answer."""
        try:
            try:
                response = self._opener.open(address, timeout=self._timeout)
            except urllib.error.HTTPError as refusal:
                response = refusal
            with response:
                return response.status, response.read(LARGEST_REPLY).decode(errors="replace")
        except (OSError, HTTPException, ValueError) as error:
            return 0, f"the service cannot be reached: {error}"

    def _wait(self, seconds: float) -> None:
        if seconds > self._longest_wait:
            raise LimitReachedError("The weather service's limit of calls has been reached.")
        if seconds > 5:
            self._tell(f"Waiting {seconds:.0f} s, to stay under the service's limits.")
        time.sleep(seconds)

    def _table(self, part: Any, place: tuple[float, float], issued: pd.Timestamp) -> pd.DataFrame:
        east = ((part["longitude"] - place[1] + 180) % 360 - 180) * np.cos(np.radians(place[0]))
        if np.hypot(part["latitude"] - place[0], east) > FARTHEST_DEGREES:
            raise RunFailedError(f"the reply is for another place than {place}")
        hourly, first, last = part["hourly"], *self._asked.leads
        times = pd.to_datetime(hourly["time"], format="ISO8601")
        if (
            part.get("utc_offset_seconds")
            or times.empty
            or not times.equals(pd.date_range(issued, periods=len(times), freq="h"))
        ):
            raise RunFailedError("the reply's times are not hourly in UTC from the run's own")
        table = pd.DataFrame(
            {name: np.array(hourly[name], float) for name in self._asked.variables}
        )
        if len(table) != len(times):
            raise RunFailedError("the reply's values do not match its times")
        for name in table.dropna(axis=1, how="all"):
            table[name] = _in_usual_unit(table[name], str(part["hourly_units"][name]))
        return table.reindex(range(first, last + 1))

    def _scrubbed(self, text: str) -> str:
        for secret in filter(
            None, [self._key, *parse_qs(urlsplit(self._url).query).get("apikey", ())]
        ):
            text = text.replace(secret, "***").replace(quote_plus(secret, safe=",:"), "***")
        return text


def _is_outside(part: Any) -> bool:
    """For a place outside a regional model, the service answers with a bare `nan`."""
    latitude = part.get("latitude") if isinstance(part, dict) else part
    return isinstance(latitude, float) and np.isnan(latitude)


def _exceeded_period(reason: str) -> float | None:
    """The seconds within which the limit that `reason` names is counted anew."""
    if "daily" in reason:
        raise LimitReachedError("The weather service's daily limit of calls has been reached.")
    return 3600 if "hourly" in reason else 60 if "minutely" in reason else None


def _in_usual_unit(values: pd.Series, unit: str) -> pd.Series:
    name = str(values.name)
    is_speed = name.startswith(("wind_speed", "wind_gusts"))
    if is_speed and (factor := METRES_A_SECOND.get(unit_of(unit))):
        return (values * factor).round(3)
    wanted = next((own for start, own in UNITS.items() if name.startswith(start)), unit)
    if is_speed or unit != wanted:
        raise RunFailedError(f"the reply gives {name} in {unit[:20]!r}")
    return values
