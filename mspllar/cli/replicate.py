"""`mspllar replicate`: the paper's tables beside ours."""

import argparse

from mspllar.exports.replication import replication_text


def run(words: list[str]) -> None:
    parser = argparse.ArgumentParser(
        "mspllar replicate", description="Print the paper's tables beside ours, recomputed."
    )
    parser.add_argument(
        "--replications", type=int, default=1000, help="per design of the simulation study (default: 1000)"
    )
    parser.add_argument("--offline", action="store_true", help="take covariates from the cache, and do not ask FRED")
    arguments = parser.parse_args(words)
    for part in replication_text(arguments.replications, network=not arguments.offline):
        print(part, end="\n\n", flush=True)
