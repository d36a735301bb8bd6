"""Starting the dashboard's server."""

import gc
import threading
from collections.abc import Sequence
from importlib import import_module

from streamlit.web import cli

from mspllar.locations import APP


def _prepare() -> None:
    """Runs while the browser loads."""
    gc.disable()  # the packages leave no garbage, only much to search through, now and at every later collection
    try:
        import_module("mspllar.ui.preload")
        gc.freeze()
    finally:
        gc.enable()
    warm_up = import_module("mspllar.ui.hosting.warm_up")
    compiling = warm_up.start()
    import_module("mspllar.ui.page").prepare_first_screen()
    warm_up.finish(compiling)


def serve(streamlit_flags: Sequence[str]) -> None:
    """The defaults are in .streamlit/config.toml beside the app, wherever that is installed."""
    threading.Thread(target=_prepare, name="mspllar-prepare", daemon=True).start()
    cli.main(["run", str(APP), *streamlit_flags], prog_name="mspllar")
