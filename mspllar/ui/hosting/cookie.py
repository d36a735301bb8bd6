"""How a browser is known again: by a random token in a cookie, which no address carries."""

import json
import re
import secrets
from typing import NamedTuple
from urllib.parse import urlsplit

import streamlit as st

USUAL_SECONDS = 1800  # server.disconnectedSessionTTL in .streamlit/config.toml
_THIS_COMPUTER = ("localhost", "127.0.0.1", "::1")
_PROXY_HEADERS = ("Forwarded", "Via", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-Ip")
_WITH_WORK = ".work"
_LONGEST_DAYS = 365


class Cookie(NamedTuple):
    token: str
    had_work: bool  # so that a visitor can be told of a loss, even by a server that has been restarted


def _name() -> str:
    """A browser sends its cookies to every port of a host."""
    return f"mspllar-{st.get_option('server.port')}"


def read() -> Cookie:
    """A new one, if the browser sent none."""
    sent = re.fullmatch(rf"([0-9a-f]{{64}})({re.escape(_WITH_WORK)})?", str(st.context.cookies.get(_name())))
    return Cookie(sent[1], bool(sent[2])) if sent else Cookie(secrets.token_hex(32), False)


def write(cookie: Cookie, outlasts_the_browser: bool) -> None:
    text = f"{_name()}={cookie.token}{_WITH_WORK if cookie.had_work else ''}; Path=/; SameSite=Strict"
    text += f"; Max-Age={_LONGEST_DAYS * 86400}" if outlasts_the_browser else ""
    script = f"document.cookie = {json.dumps(text)} + (location.protocol === 'https:' ? '; Secure' : '')"
    st.container(key="cookie").html(f"<script>{script}</script>", unsafe_allow_javascript=True)


def kept_for() -> float:
    """Seconds for which this visitor's work outlasts their last tab. On their own computer, there is no limit.

    Behind a proxy every visitor comes from this computer, but the browser's Origin header names the proxy.
    """
    seconds = st.get_option("server.disconnectedSessionTTL")
    origin = st.context.headers.get("Origin", "")
    is_local = st.context.ip_address is None and urlsplit(str(origin)).hostname in _THIS_COMPUTER
    is_local &= not any(name in st.context.headers for name in _PROXY_HEADERS)
    is_private = st.get_option("server.address") in (None, *_THIS_COMPUTER)
    return float("inf") if is_local and is_private and seconds == USUAL_SECONDS else seconds
