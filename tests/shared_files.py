"""Access to reference material that is kept beside the checkout and may not be redistributed."""

import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared_file(relative):
    path = SHARED / relative
    if path.exists():
        return path
    if SHARED.is_dir() and os.environ.get("CI") == "true":
        pytest.fail(f"{relative} is missing from the reference folder")
    pytest.skip(f"needs ../shared/{relative}, which is not distributed with the project")
