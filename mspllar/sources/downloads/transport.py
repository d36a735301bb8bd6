"""HTTP requests that keep to a deadline and fail in plain words."""

import json
import logging
import re
import time
from typing import Any

import requests
import urllib3

from mspllar.sources.downloads.series import CUT_OFF, DROPPED, NOT_DATA, TOO_SLOW, Pace

MAX_REPLY_BYTES = 16 * 2**20
ATTEMPTS = 3
RETRY_PAUSE_SECONDS = 0.25


class DownloadError(Exception):
    """The message is ours alone: text from requests or the server could quote the API key."""

    def __init__(self, message: str, retry_after: float | None = None) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class RefusedError(DownloadError):
    """A reply of status 400, 403 or 404, which a service may have better words for."""

    def __init__(self, status: int, about_key: bool) -> None:
        super().__init__(f"{{service}} refused the request (HTTP {status}). Try later.")
        self.status = status
        self.about_key = about_key


class _LimitedError(DownloadError):
    """Status 429: the request will do, later."""


def get(url: str, deadline: float, params: dict[str, str] | None = None, pace: Pace | None = None) -> bytes:
    """The body of a good reply, trying again after passing trouble while `time.monotonic()` allows.

    A fault is given a few attempts, and a limit on requests as many as there is time for.
    """
    faults = 0
    while True:
        if pace and not pace.wait_for_turn(deadline):
            raise DownloadError("{service} allows two requests a second, and others came first. Try again.")
        try:
            return _get_once(url, deadline, params or {})
        except DownloadError as error:
            faults += not isinstance(error, _LimitedError)
            if error.retry_after is None or faults == ATTEMPTS or time.monotonic() + error.retry_after >= deadline:
                raise
            time.sleep(error.retry_after)


def get_json(url: str, deadline: float, params: dict[str, str], pace: Pace | None = None) -> Any:
    body = get(url, deadline, params, pace)
    try:
        return json.loads(body)
    except ValueError:
        raise DownloadError(CUT_OFF if body.startswith(b"{") else NOT_DATA) from None


def _get_once(url: str, deadline: float, params: dict[str, str]) -> bytes:
    remaining = deadline - time.monotonic()
    if remaining <= 0:
        raise DownloadError(TOO_SLOW)
    try:
        # A redirect could hand the key to another host. The User-Agent stays: custom ones are known to hang.
        with requests.get(
            url, params=params, timeout=remaining, stream=True, allow_redirects="api_key" not in params
        ) as response:
            body = _read_body(response, deadline)
    except (requests.Timeout, urllib3.exceptions.TimeoutError):
        raise DownloadError(TOO_SLOW) from None
    except requests.exceptions.SSLError:
        raise DownloadError("A secure connection to {service} could not be made.") from None
    except requests.RequestException as error:
        if error.args and isinstance(error.args[0], urllib3.exceptions.ProtocolError):
            raise DownloadError(DROPPED, RETRY_PAUSE_SECONDS) from None
        raise DownloadError("{service} could not be reached. Check the network connection.") from None
    except urllib3.exceptions.HTTPError:
        raise DownloadError(CUT_OFF, RETRY_PAUSE_SECONDS) from None
    if response.status_code != 200:
        raise _refusal(response, body)
    return body


def _read_body(response: requests.Response, deadline: float) -> bytes:
    # The socket's timeout restarts with every byte, so the clock is checked between reads.
    body = bytearray()
    while chunk := response.raw.read1(2**16, decode_content=True):
        body += chunk
        if time.monotonic() >= deadline:
            raise DownloadError(TOO_SLOW)
        if len(body) > MAX_REPLY_BYTES:
            raise DownloadError("{service}'s reply was too large to be one series.")
    return bytes(body)


def _refusal(response: requests.Response, body: bytes) -> DownloadError:
    status = response.status_code
    if status in (400, 403, 404):
        return RefusedError(status, about_key=status == 400 and b"api_key" in body)
    if status == 429:
        wait = _seconds_to_wait(response.headers.get("Retry-After", ""))
        when = "a minute" if wait is None else f"{max(wait, 2):.0f} seconds"
        pause = 1.0 if wait is None else max(wait, RETRY_PAUSE_SECONDS)
        return _LimitedError(f"{{service}} is limiting requests (HTTP 429). Try again in {when}.", pause)
    if status >= 500:
        return DownloadError(f"{{service}} has a fault on its side (HTTP {status}). Try later.", RETRY_PAUSE_SECONDS)
    return DownloadError(f"{{service}} gave an unexpected answer (HTTP {status}).")


def _seconds_to_wait(retry_after: str) -> float | None:
    """Retry-After holds a number of seconds or a date."""
    try:
        return urllib3.Retry().parse_retry_after(retry_after)
    except urllib3.exceptions.InvalidHeader:
        return None


def _hide_api_key(record: logging.LogRecord) -> bool:
    message = record.getMessage()
    if found := re.search(r"api_key=([^&\s]+)", message):
        record.msg = message.replace(found[1], "hidden")
        record.args = ()
        record.exc_info = None
    return True


# These log whole URLs, and FRED takes the key nowhere else. A filter on their parent would not be consulted.
for _name in ("connectionpool", "connection", "poolmanager", "util.retry"):
    logging.getLogger(f"urllib3.{_name}").addFilter(_hide_api_key)
