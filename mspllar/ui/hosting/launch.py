"""Starting the dashboard's server."""

import threading
from collections.abc import Sequence
from importlib import import_module

from streamlit.web import cli

from mspllar.locations import APP


def _prepare() -> None:
    """Runs while the browser loads."""
    import_module("mspllar.ui.preload")
    import_module("mspllar.ui.page").prepare_first_screen()


def serve(streamlit_flags: Sequence[str]) -> None:
    """The defaults are in .streamlit/config.toml beside the app, wherever that is installed."""
    threading.Thread(target=_prepare, name="mspllar-prepare", daemon=True).start()
    cli.main(["run", str(APP), *streamlit_flags], prog_name="mspllar")
