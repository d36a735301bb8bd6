"""Starting the dashboard's server."""

import threading
from collections.abc import Sequence

from streamlit.web import cli

from mspllar.locations import APP
from mspllar.model.warm_up import warm_up


def serve(streamlit_flags: Sequence[str]) -> None:
    """The defaults are in .streamlit/config.toml beside the app, wherever that is installed."""
    threading.Thread(target=warm_up, name="mspllar-warm-up", daemon=True).start()
    cli.main(["run", str(APP), *streamlit_flags], prog_name="mspllar")
