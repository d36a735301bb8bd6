"""Every use of what Streamlit does not document. Each has a plain answer for when its part is missing."""

import asyncio
from contextlib import suppress
from importlib import import_module
from typing import Any

_MISSING = (ImportError, AttributeError, TypeError, RuntimeError)


def _run_context() -> Any:
    return import_module("streamlit.runtime.scriptrunner").get_script_run_ctx()


def is_back_or_forward() -> bool:
    """Whether the browser's history started this run."""
    with suppress(*_MISSING):
        return _run_context().is_history_navigation
    return False


class Connection:
    """That of the page which is now running."""

    def __init__(self) -> None:
        self._server: Any = None
        self._state: Any = None
        with suppress(*_MISSING):
            self._name = _run_context().session_id
            self._server = import_module("streamlit.runtime").get_instance()
            self._state = _run_context().session_state._state if self.is_open else None  # noqa: SLF001

    @property
    def is_open(self) -> bool | None:
        """None if that cannot be told."""
        with suppress(*_MISSING):
            if isinstance(answer := self._server.is_active_session(self._name), bool):
                return answer
        return None

    def forget(self) -> None:
        """Has Streamlit drop the tab's widgets and uploads now, and not when it sees fit."""
        with suppress(*_MISSING):
            asyncio.ensure_future(self._server.stopped).get_loop().call_soon_threadsafe(self._close)

    def _close(self) -> None:
        with suppress(*_MISSING):
            if not self.is_open:
                self._server.close_session(self._name)
                # Streamlit's loop holds on to the last session that it served, and clear() would leave the callbacks.
                type(self._state).__init__(self._state)
