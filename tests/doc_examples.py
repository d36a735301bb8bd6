"""Runs the manual's examples. `python -m tests.doc_examples [PAGE...]` writes what they print back into the pages."""

import io
import re
import shlex
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path

from mspllar.cli import main
from tests.fred_server import FredServer

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted(ROOT.glob("docs/*.md"))]
# Python code with any block of text after it, or one command with its output.
EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n(?:\n```text\n.*?^```\n)?|^```console\n\$ mspllar (?P<command>[^\n]*)\n.*?^```\n",
    re.DOTALL | re.MULTILINE,
)


def with_fresh_output(page, cache):
    """The page's text, with what its examples print now. They run in order, and share their names."""
    names = {}

    def run(example):
        with redirect_stdout(io.StringIO()) as stream:
            if example["code"]:
                exec(compile(example["code"], page.name, "exec"), names)
            else:
                assert main(shlex.split(example["command"])) == 0
        output = "".join(f"{line.rstrip()}\n" for line in stream.getvalue().rstrip().splitlines())
        if example["command"]:
            return f"```console\n$ mspllar {example['command']}\n{output}```\n"
        return f"```python\n{example['code']}```\n" + (f"\n```text\n{output}```\n" if output else "")

    with chdir(ROOT), FredServer() as fred, fred.in_use(cache):
        return EXAMPLE.sub(run, page.read_text("utf-8"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for each in map(Path, sys.argv[1:]) if sys.argv[1:] else PAGES:
            each.write_text(with_fresh_output(each.resolve(), Path(folder)), "utf-8", newline="\n")
