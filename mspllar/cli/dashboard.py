"""`mspllar`: open the dashboard."""

import argparse
import os

import mspllar
from mspllar.cli import COMMANDS
from mspllar.limits import MAX_VISITORS, MAX_VISITORS_VARIABLE, most_visitors
from mspllar.text import listed

_COMMANDS = """commands (each has its own --help):
  mspllar fit FILE        fit the model to counts, and weigh the evidence for contagion
  mspllar forecast FILE   forecast counts or a saved analysis, under scenarios
  mspllar report FILE     write their report or workbook
  mspllar compare FILE... put saved analyses side by side, in LaTeX too
  mspllar panel FILE      compare the sectors, regions or ratings of a total
  mspllar replicate       print the paper's tables beside ours, recomputed

Streamlit's own settings are passed on to it, such as --server.baseUrlPath=class."""


def run(words: list[str]) -> None:
    parser = argparse.ArgumentParser(
        "mspllar",
        description="Regime-switching models for counts. With no command, opens the dashboard.",
        epilog=_COMMANDS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"mspllar {mspllar.__version__}")
    parser.add_argument("--port", type=int, help="the port (default: the first free one from 8501)")
    parser.add_argument("--host", help="the address to listen on (default: this computer only)")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument("--max-visitors", type=int, metavar="N", help=f"the most open tabs (default: {MAX_VISITORS})")
    arguments, others = parser.parse_known_args(words)
    if others and not (others[0].startswith("--") and "." in others[0].partition("=")[0]):
        parser.error(f"unknown command or option {others[0]!r}; the commands are {listed(COMMANDS)}")
    if arguments.max_visitors is not None:
        os.environ[MAX_VISITORS_VARIABLE] = str(arguments.max_visitors)
    most_visitors()  # refuses a bad limit before the server starts

    from mspllar.ui.hosting.launch import serve

    chosen = {"port": arguments.port, "address": arguments.host, "headless": arguments.no_browser or None}
    serve([f"--server.{name}={value}" for name, value in chosen.items() if value is not None] + others)
