"""Follows the tutorial in Chromium, and saves the manual's pictures: python -m docs.scripts.screenshots

It fails if the tutorial quotes a sentence that no page showed, and prints what the pages said instead.
"""

import difflib
import io
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from PIL import Image

from tests.browser import Dashboard, Visitor, chromium
from tests.fred_server import FredServer

DOCS = Path(__file__).resolve().parents[1]
SIZE, COLOURS = (1280, 760), 256
PATIENCE_MS = 600_000  # the first pages may have to compile
TO_THE_TOP = "heading => { heading.style.scrollMarginTop = '80px'; heading.scrollIntoView(); }"


def steps(visitor: Visitor) -> Iterator[str | None]:
    """Stops after each step, with the name of its picture if it has one."""
    visitor.open()
    yield "overview"
    visitor.go("By sector")
    yield "sectors"
    visitor.go("Data").upload("simulated_loans.csv", (DOCS / "simulated_loans.csv").read_bytes())
    yield "tutorial-data"
    visitor.go("Covariates").upload("simulated_economy.csv", (DOCS / "simulated_economy.csv").read_bytes())
    visitor.go("Overview").pick("Covariates", "unemployment")
    yield "tutorial-verdict"
    visitor.go("Effects")
    yield None
    visitor.go("Forecast")
    yield "tutorial-forecast"
    visitor.click("Probabilities and losses").type("Loss rate, %", "40")
    visitor.main.get_by_role("heading", name="Default rates").evaluate(TO_THE_TOP)
    yield "tutorial-rates"
    visitor.go("Compare").click("Backtest").click("Run the backtest")
    yield "tutorial-backtest"


def save(visitor: Visitor, name: str) -> None:
    visitor.page.evaluate("document.activeElement.blur()")
    visitor.page.mouse.move(0, 0)
    picture = Image.open(io.BytesIO(visitor.settle().page.screenshot())).convert("RGB")
    picture.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=1).save(DOCS / "images" / f"{name}.png", optimize=True)


def quotations() -> list[str]:
    """The tutorial's block quotes, each on one line."""
    blocks = re.findall(r"(?:^> .*\n)+", (DOCS / "tutorial.md").read_text("utf-8"), re.MULTILINE)
    return [" ".join(re.sub("^> ", "", block, flags=re.MULTILINE).split()) for block in blocks]


def main() -> int:
    lines = []
    with (
        tempfile.TemporaryDirectory() as cache,
        FredServer() as fred,
        Dashboard(fred.environment(Path(cache))) as dashboard,
        chromium() as browser,
    ):
        visitor = Visitor(browser, dashboard.url, SIZE)
        visitor.page.set_default_timeout(PATIENCE_MS)
        for name in steps(visitor):
            if visitor.errors:
                raise RuntimeError(f"A page failed: {visitor.errors}")
            lines += [" ".join(line.split()) for line in visitor.text.splitlines()]
            if name:
                save(visitor, name)
    stale = [quoted for quoted in quotations() if not any(quoted in line for line in lines)]
    for quoted in stale:
        nearest = difflib.get_close_matches(quoted, lines, 1, 0)[0]
        print(f"The tutorial says: {quoted}\nThe page says:     {nearest}\n")
    return 1 if stale else 0


if __name__ == "__main__":
    sys.exit(main())
