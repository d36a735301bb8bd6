"""One command from a fresh clone: `python run.py` opens the dashboard, and `python run.py test` runs the quick tests.

Both first install what they need into .venv. Other arguments go to `mspllar`, or after `test` to pytest.
"""

import hashlib
import os
import subprocess
import sys
import venv
from functools import partial
from pathlib import Path

ROOT = Path(__file__).absolute().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)


def install(extras: str) -> None:
    """Does nothing if these dependencies are already in place."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT) + extras.encode())
    stamp = ENVIRONMENT / f"installed-{digest.hexdigest()[:16]}"
    if stamp.exists() and PYTHON.exists():
        return
    print("Installing into .venv, the first time only.", file=sys.stderr, flush=True)
    run = partial(subprocess.run, cwd=ROOT, stdout=sys.stderr)
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    uv = [str(PYTHON), "-m", "uv", "pip", "install", "--quiet", "--python", str(PYTHON)]
    package = ["--editable", f".{extras}"]
    try:
        if not PYTHON.with_name("pip.exe" if os.name == "nt" else "pip").exists() or not PYTHON.exists():
            venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
        # uv is ten times as fast, but it does not read pip's settings, which may name the only index within reach.
        if run([*pip, "uv"]).returncode or run([*uv, *package]).returncode:
            run([*pip, *package], check=True)
    except subprocess.CalledProcessError:
        sys.exit("The installation failed; see the message above. On Debian or Ubuntu, python3-venv must be installed.")
    stamp.touch()


def main(arguments: list[str]) -> None:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"mspllar needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        install("[test]")
        os.chdir(ROOT)
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already use every core
        command = [str(PYTHON), "-m", "pytest", "-n", "auto", "--maxprocesses=4", "--dist=worksteal", *arguments[1:]]
    else:
        install("")
        command = [str(PYTHON), "-m", "mspllar", *arguments]
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)


if __name__ == "__main__":
    main(sys.argv[1:])
