"""A visitor without a browser, who speaks Streamlit's WebSocket protocol. For tests and benchmarks, on loopback."""

import time
from contextlib import ExitStack

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

_PATIENCE = 300  # seconds


class Caller:
    """`session_id` asks to take up a session whose connection was lost, as a browser does."""

    def __init__(self, dashboard, session_id=None):
        protocols = ["streamlit", *(["none", session_id] if session_id else [])]
        address = f"ws://127.0.0.1:{dashboard.port}/_stcore/stream"
        options = {"proxy": None, "max_size": None, "max_queue": None, "ping_interval": None, "compression": None}
        self._open = ExitStack()
        self._socket = self._open.enter_context(
            connect(address, subprotocols=protocols, open_timeout=_PATIENCE, **options)
        )
        self.session_id, self.elements, self.finished = None, [], False

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.close()

    def close(self):
        self._open.close()

    def ask(self, link="", press=None, text=None):
        """Request a run of `link`, such as "data?regimes=1". `press` is a label, `text` a label and a text."""
        request = BackMsg()
        request.rerun_script.page_name, _, request.rerun_script.query_string = link.partition("?")
        widgets = request.rerun_script.widget_states.widgets
        if press:
            widgets.add(id=self._widget("button", press), trigger_value=True)
        if text:
            widgets.add(id=self._widget("text_input", text[0]), string_value=text[1])
        self.elements, self.finished, self._asked = [], False, time.perf_counter()
        self._socket.send(request.SerializeToString())
        return self

    def _widget(self, kind, label):
        return next(each.id for each in self.of_kind(kind) if label in each.label)

    def of_kind(self, kind):
        return [getattr(each, kind) for each in self.elements if each.WhichOneof("type") == kind]

    @property
    def text(self):
        return " ".join(each.body for each in self.of_kind("markdown") + self.of_kind("alert")).replace("\\", "")

    def _receive(self):
        message = ForwardMsg.FromString(self._socket.recv(_PATIENCE))
        kind = message.WhichOneof("type")
        if kind == "new_session":
            self.session_id = message.new_session.initialize.session_id
        self.finished = kind == "script_finished" and message.script_finished == ForwardMsg.FINISHED_SUCCESSFULLY
        if kind == "delta" and message.delta.HasField("new_element"):
            self.elements.append(message.delta.new_element)
            return message.delta.new_element.WhichOneof("type")
        return None

    def until(self, kind):
        """The seconds from the request to the first element of a kind, such as "plotly_chart"."""
        while self._receive() != kind:
            if self.finished:
                raise RuntimeError(f"The page ended without a {kind}: {self.text}")
        return time.perf_counter() - self._asked

    def until_text(self, words):
        """The seconds from the request to the first text with these words in it."""
        while self._receive() != "markdown" or words not in self.elements[-1].markdown.body:
            if self.finished:
                raise RuntimeError(f"The page ended without {words!r}: {self.text}")
        return time.perf_counter() - self._asked

    def finish(self):
        """The seconds from the request to the end of the page."""
        while not self.finished:
            self._receive()
        return time.perf_counter() - self._asked


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
