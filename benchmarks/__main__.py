"""Runs the benchmarks and prints a Markdown table."""

import argparse
import platform
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from benchmarks import classroom, dashboard, first_minute, headline, in_turns, library, panel, peers
from benchmarks.general_forecasters import against_general_forecasters
from benchmarks.timing import Row, loopback_fred
from mspllar.parallel import usable_cores
from mspllar.studies.replication import simulation_table

PARTS: tuple[str, ...] = ("turns", "peers", "library", "bayes", "headline", "losses", "panel")
PARTS += ("dashboard", "first", "classroom", "forecasts")


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--against", default="HEAD", help="the commit that `turns` is timed beside (default: HEAD)")
    parser.add_argument("--earthquakes", type=Path, help="a CSV of yearly earthquake counts (default: simulated)")
    parser.add_argument("--fred", type=Path, help="a folder of CSV files saved from FRED (default: simulated)")
    official = Path("../shared/official")
    parser.add_argument("--official", type=Path, default=official, help=f"agencies' counts (default: {official})")
    parser.add_argument("--rounds", type=int, default=3, help="first starts, for `first` (default: 3)")
    parser.add_argument("--reading", type=float, default=0, help="seconds on the first page, for `first` (default: 0)")
    arguments = parser.parse_args()
    simulation_table(2)  # compiles the kernels
    print(f"Python {platform.python_version()}, {platform.system()} {platform.machine()}, {usable_cores()} cores\n")
    print("| Work | Measured |\n|---|---|")
    with loopback_fred(arguments.fred) as environment:
        parts: dict[str, Iterator[Row]] = {
            "turns": in_turns.against(arguments.against, arguments.official),
            "peers": chain(peers.against_r(), peers.against_hmmlearn(arguments.earthquakes)),
            "library": chain(
                library.exact_fit(),
                library.screening(arguments.fred is not None),
                library.simulation_study(),
                library.long_series(),
            ),
            "bayes": library.bayesian(),
            "headline": headline.headlines(environment),
            "losses": chain(library.losses(), library.million_loans()),
            "panel": chain(panel.against_glmmtmb(), panel.waits(environment), panel.growth()),
            "dashboard": dashboard.waits(environment),
            "first": first_minute.first_minute(environment, arguments.rounds, arguments.reading),
            "classroom": classroom.classroom(environment),
            "forecasts": against_general_forecasters(arguments.official),
        }
        for work, measured in chain.from_iterable(parts[name] for name in arguments.only):
            print(f"| {work} | {measured} |", flush=True)


main()
