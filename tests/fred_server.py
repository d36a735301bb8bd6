"""A stand-in for FRED and the other services, on loopback. Benchmarks use it too, without pytest.

with FredServer() as server, server.in_use(cache_folder):
    server.script("UNRATE", "server_error", "ok")   # one behaviour a request; the last one repeats
    server.script("*", "stall")                     # every id without a script of its own
    server.script("FDIC", "cut_off")                # the other services go by BOARD, FDIC, CBS and GOV_UK
"""

import csv
import json
import os
import threading
import time
import zlib
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from unittest import mock
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd

from tests import current_counts

CSV_PATH = "/graph/fredgraph.csv"
API_PATH = "/fred/series/observations"
OTHERS = {"/econres/notes/feds-notes/ebp_csv.csv": "BOARD", "/banks/failures": "FDIC"}
OTHER_VARIABLES = ("MSPLLAR_BOARD_URL", "MSPLLAR_FDIC_URL", "MSPLLAR_CBS_URL", "MSPLLAR_GOV_UK_URL")
LISTING_PATHS = ("/fred/series", "/fred/series/search")
PAGE = b"<!DOCTYPE html>\n<html><head><title>Error - St. Louis Fed</title></head>\n<body>Sorry</body></html>\n"


@dataclass(frozen=True)
class Request:
    id: str
    path: str
    api_key: str | None
    time: float


@dataclass(frozen=True)
class Reply:
    """A behaviour of one's own, such as a recorded body. A header set to None is left out."""

    body: bytes = PAGE
    status: int = 200
    headers: dict = field(default_factory=dict)
    delay: float = 0.0
    drip_from: str | None = None  # "headers" or "body": from there on, one byte at a time
    dropped: bool = False  # the connection closes without a reply


@cache
def simulated(series_id):
    """SIMULATED values, seeded by the id: a positive random walk, daily for NASDAQCOM and else monthly."""
    generator = np.random.default_rng(zlib.crc32(series_id.encode()))
    daily = series_id == "NASDAQCOM"
    dates = pd.date_range("1971-02-05" if daily else "1959-01-01", "2026-05-29", freq="D" if daily else "MS")
    if daily:
        dates = dates[dates.day_of_week < 5]
    values = pd.Series(100 * np.exp(generator.normal(0.0004, 0.012, len(dates)).cumsum()), dates).round(3)
    holidays = daily & dates.strftime("%m-%d").isin(["01-01", "07-04", "12-25"])
    return values.mask(holidays)


def _csv(series_id, rows, date_header="observation_date", missing=""):
    lines = [f"{date_header},{series_id}", *(f"{date},{value or missing}" for date, value in rows)]
    return "".join(f"{line}\n" for line in lines).encode()


def _board_file(agencies):
    if agencies:
        return (agencies / "ebp_csv.csv").read_bytes()
    table = pd.DataFrame({name: simulated(name)["1973":] / 100 for name in ("gz_spread", "ebp", "est_prob")})
    return table.to_csv(index_label="date").encode()


def _failure_records(agencies):
    """Without the FDIC's own, SIMULATED ones: a failure and an assistance case every seventh month."""
    if agencies:
        return list(csv.DictReader((agencies / "fdic_failures.csv").read_text().splitlines()))
    days = pd.date_range("1980-01-01", "2026-05-01", freq="7MS")
    places = ("ANYTOWN, AA", "ANYTOWN, BB", "ANYTOWN, CC")
    return [
        {"FAILDATE": f"{day.month}/9/{day.year}", "RESTYPE": kind, "CITYST": places[day.year % 3]}
        for day in days
        for kind in ("FAILURE", "ASSISTANCE")
    ]


def fdic_page(records, total, built="now"):
    index = {"index": {"createTimestamp": datetime.now(UTC).isoformat() if built == "now" else built}} if built else {}
    return json.dumps(
        {"meta": {"total": total} | index, "data": [{"data": each, "score": 0} for each in records]}
    ).encode()


def _json(rows):
    observations = [{"date": date, "value": value or "."} for date, value in rows]
    return json.dumps({"count": len(rows), "offset": 0, "observations": observations}).encode()


def _listings(query):
    """SIMULATED entries: one for an id, and two for some words."""
    ids = [query["series_id"]] if "series_id" in query else ["FOUND1", "FOUND2"]
    alike = {"units": "Percent", "frequency": "Monthly", "observation_start": "1959-01-01"}
    entries = [{"id": each, "title": f"Simulated *{each}*", "observation_end": "2026-05-01", **alike} for each in ids]
    return json.dumps({"seriess": entries}).encode()


def _api_error(message):
    return Reply(json.dumps({"error_code": 400, "error_message": f"Bad Request.  {message}"}).encode(), 400)


def _reply(behaviour, request, rows, body=None):
    api = request.path == API_PATH

    def encode(rows):
        return _json(rows) if api else _csv(request.id, rows)

    unknown = _api_error("The series does not exist.") if api else Reply(status=404)
    body = body or encode(rows or [])
    half = body[: len(body) // 2].rstrip()
    unframed = {"Content-Length": None}
    from_data = {
        "ok": lambda: Reply(body),
        "old_csv": lambda: Reply(_csv(request.id, rows, "DATE", ".")),
        "discontinued": lambda: Reply(encode([row for row in rows if row[0] < "2016"])),
        "slow": lambda: Reply(body, delay=0.5),
        "drip": lambda: Reply(body, drip_from="body"),
        "drip_headers": lambda: Reply(body, headers={"X-Padding": "x" * 2000}, drip_from="headers"),
        "cut_off": lambda: Reply(half, headers={"Content-Length": len(body)}),
        "cut_off_unframed": lambda: Reply(half, headers=unframed),
        "cut_at_line_end": lambda: Reply(half[: half.rfind(b"\n") + 1] or half, headers=unframed),
    }
    if behaviour in from_data:
        return unknown if rows is None else from_data[behaviour]()
    return {
        "unknown": unknown,
        "bad_key": _api_error(f"The value for variable api_key is not registered: {request.api_key}"),
        "forbidden": Reply(status=403),
        "rate_limited": Reply(status=429, headers={"Retry-After": 1}),
        "rate_limited_long": Reply(status=429, headers={"Retry-After": 120}),
        "server_error": Reply(status=504),
        "stall": Reply(delay=3600),
        "dropped": Reply(dropped=True),
        "html": Reply(),
        "empty": Reply(encode([])),
    }[behaviour]


class FredServer:
    """Serves `folder`/ID.csv, or without a folder a simulated series for any id.

    `agencies` is a folder with the Board's and the FDIC's files; without it, those are simulated too.
    NASDAQCOM is always simulated. Simulated replies carry the header `X-Simulated: true`.
    """

    def __init__(self, folder=None, agencies=None):
        self.agencies, self.page_size = agencies, 10_000
        self.folder = None if folder is None else Path(folder)
        self.requests = []
        self.per_second, self.limited, self._admitted = None, [], []  # the API's limit, and the requests over it
        self._scripts = {}
        self._lock = threading.Lock()
        self._closing = threading.Event()

    def __enter__(self):
        owner = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                with suppress(ConnectionError):
                    owner._send(owner._answer(self.path), self.wfile)

        class Server(ThreadingHTTPServer):
            request_queue_size = 64

        self._server = Server(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *exception):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    def script(self, series_id, *behaviours):
        """Each behaviour is a `Reply` or one of the names in `_reply`."""
        self._scripts[series_id] = list(behaviours)

    def environment(self, cache_folder):
        """Settings that point mspllar here, for a subprocess."""
        return {
            "MSPLLAR_FRED_URL": self.url,
            "MSPLLAR_CACHE_DIR": str(cache_folder),
            "MSPLLAR_WORK_DIR": "off",
            **dict.fromkeys(("FRED_API_KEY", *OTHER_VARIABLES), ""),
            "no_proxy": "127.0.0.1,localhost",
        }

    def in_use(self, cache_folder):
        """A context in which this process has those settings."""
        return mock.patch.dict(os.environ, self.environment(cache_folder))

    def _answer(self, target):
        url = urlsplit(target)
        query = dict(parse_qsl(url.query))
        agency, body = current_counts.reply_to(url.path, self.agencies)
        series_id = agency or OTHERS.get(url.path) or query.get("series_id") or query.get("id", "")
        request = Request(series_id, url.path, query.get("api_key"), time.monotonic())
        with self._lock:
            self.requests.append(request)
            if self.per_second and url.path == API_PATH:
                if sum(request.time - each < 1 for each in self._admitted) >= self.per_second:
                    self.limited.append(request)
                    return Reply(status=429)
                self._admitted.append(request.time)
            script = self._scripts.get(series_id) or self._scripts.get("*") or ["ok"]
            behaviour = script.pop(0) if len(script) > 1 else script[0]
        if url.path in LISTING_PATHS:
            body = _listings(query)
        if body:
            return behaviour if isinstance(behaviour, Reply) else _reply(behaviour, request, [], body)
        if url.path not in (CSV_PATH, API_PATH, *OTHERS):
            return Reply(status=404)
        if url.path == API_PATH and not (request.api_key and query.get("file_type") == "json"):
            return _api_error("Variable api_key or file_type is not set.")
        if isinstance(behaviour, Reply):
            return behaviour
        if url.path in OTHERS:
            body = _board_file(self.agencies) if series_id == "BOARD" else self._failures(query)
            reply = _reply(behaviour, request, [], body)
            return reply if self.agencies else replace(reply, headers={**reply.headers, "X-Simulated": "true"})
        if self.folder is None or series_id == "NASDAQCOM":
            values = simulated(series_id)
            rows = list(zip(values.index.strftime("%Y-%m-%d"), values.astype(str).fillna(""), strict=True))
            reply = _reply(behaviour, request, rows)
            return replace(reply, headers={**reply.headers, "X-Simulated": "true"})
        path = {path.stem: path for path in self.folder.glob("*.csv")}.get(series_id)
        rows = [line.split(",") for line in path.read_text().splitlines()[1:]] if path else None
        return _reply(behaviour, request, rows)

    def _failures(self, query):
        records, first = _failure_records(self.agencies), int(query.get("offset", 0))
        page = records[first : first + min(int(query.get("limit", 10)), self.page_size)]
        return fdic_page([{name: each[name] for name in query["fields"].split(",")} for each in page], len(records))

    def _send(self, reply, stream):
        if self._closing.wait(reply.delay) or reply.dropped:
            return
        headers = {"Content-Length": len(reply.body), "Connection": "close", **reply.headers}
        lines = [f"{name}: {value}" for name, value in headers.items() if value is not None]
        head = "\r\n".join([f"HTTP/1.1 {reply.status} Scripted", *lines, "", ""]).encode()
        message = head + reply.body
        at_once = {"headers": 0, "body": len(head), None: len(message)}[reply.drip_from]
        stream.write(message[:at_once])
        for byte in message[at_once:]:
            if self._closing.wait(0.05):
                return
            stream.write(bytes([byte]))
