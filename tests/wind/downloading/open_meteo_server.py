"""A stand-in on loopback for Open-Meteo's Single Runs API."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pandas as pd


def refusal(status, reason):
    return status, json.dumps({"error": True, "reason": reason})


def speed(latitude, issued, lead):
    return round(latitude / 10 + issued.day / 10 + lead / 100, 2)


def places_for(query):
    issued, names = pd.Timestamp(query["run"]), query["hourly"].split(",")
    times = pd.date_range(issued, periods=24 * int(query["forecast_days"]), freq="h")
    unit, factor = ("m/s", 1) if query.get("wind_speed_unit") == "ms" else ("km/h", 3.6)
    units = {"wind_direction": "°", "wind": unit, "temperature": "°C", "surface": "hPa"}
    coordinates = (map(float, query[name].split(",")) for name in ("latitude", "longitude"))
    return [
        {
            "latitude": north + 0.03,
            "longitude": east - 0.02,
            "utc_offset_seconds": 0,
            "hourly_units": {
                n: next(u for k, u in units.items() if n.startswith(k)) for n in names
            },
            "hourly": {"time": list(times.strftime("%Y-%m-%dT%H:%M"))}
            | {n: [factor * speed(north, issued, k) for k in range(len(times))] for n in names},
        }
        for north, east in zip(*coordinates, strict=True)
    ]


def usual_reply(query):
    if query["run"].endswith(("06:00", "18:00")):
        return refusal(400, f"The requested model run is not available. run: {query['run']}Z")
    places = places_for(query)
    return 200, json.dumps(places if len(places) > 1 else places[0])


@contextmanager
def open_meteo(reply=usual_reply):
    """Its `queries` are those that it got, and its `reply` may be replaced."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.queries.append(query := dict(parse_qsl(urlsplit(self.path).query)))
            status, body = server.reply(query)
            self.send_response(status)
            self.send_header("Location", f"{server.url}/elsewhere")
            self.end_headers()
            self.wfile.write(body.encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.queries, server.reply = [], reply
        server.url = f"http://127.0.0.1:{server.server_port}/v1/forecast"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
