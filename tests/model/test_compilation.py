"""The kernels in other surroundings, each in a process of its own."""

import json
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mspllar
from mspllar.core import compilation
from mspllar.core.objective import INFORMATION
from mspllar.models.switching.estimation.objective import Objective
from tests.model.twins import random_case

ROOT = Path(__file__).resolve().parents[2]
# The smallest kernel, so that compiling it is quick.
SMALL_KERNEL = """
import numpy as np
from mspllar.core import cache, observations, quadratic
limit = observations.linear_constraints(np.ones((1, 1)), np.array([0.25]))
model, scratch = quadratic.new_quadratics(np.zeros((1, 1)), limit)
model.gradients[:] = model.inverses[:] = 1
quadratic.solve_first(limit, model, scratch)
print(model.steps[0, 0], cache.CACHE_FOLDER is not None, sum(quadratic.solve_first.stats.cache_hits.values()))
"""


def printed(script, folder=ROOT, **settings):
    run = subprocess.run(
        [sys.executable, "-W", "error", "-c", script],
        cwd=folder,
        env=os.environ | settings,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    return run.stdout.strip()


def likelihoods():
    """Of random models with every option."""
    cases = [(random_case(seed, 20), method) for seed in range(14) for method in ("ehg", "transposed")]
    models = [(case.model(method=method), case.p) for case, method in cases]
    return [[model.loglike(p), *model.score(p)] for model, p in models]


def estimates():
    counts = mspllar.simulate(mspllar.Parameters([0.6], b=[0.4]), 60, seed=0)["count"]
    return [mspllar.MSPLLAR(counts, k_regimes=1, feedback=False).fit(starts=2).params.tolist()]


def every_kernel():
    case = random_case(3, 8, 2)
    exact = case.model(method="exact")
    counts = mspllar.simulate(mspllar.Parameters([0.6], b=[0.4], phi=[3.0]), 30, seed=0)["count"]
    result = mspllar.MSPLLAR(counts, k_regimes=1, family="negbin", feedback=False).fit(starts=2)
    binned = Objective(exact, bins=4)
    found = binned.evaluate(binned.theta(binned.structure.coefficients(case.p))[None], INFORMATION)
    filtered = case.model().evaluate(case.p)
    tables = (result.params, result.bse, result.forecast(2, paths=100), filtered.decompose(), filtered.predict("path"))
    return [np.ravel(each).tolist() for each in (*tables, found.gradients, found.informations)]


def elsewhere(function, **settings):
    return json.loads(
        printed(f"from tests.model.test_compilation import *; print(json.dumps({function.__name__}()))", **settings)
    )


@pytest.mark.slow
@pytest.mark.parametrize(("function", "rtol"), [(likelihoods, 1e-9), (every_kernel, 1e-4)])
def test_the_kernels_run_as_plain_python(function, rtol):
    for found, expected in zip(elsewhere(function, NUMBA_DISABLE_JIT="1"), function(), strict=True):
        assert_allclose(found, expected, rtol=rtol, atol=1e-9)


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names an x86 processor")
def test_a_processor_without_avx_gives_the_same_numbers():
    found = elsewhere(likelihoods, NUMBA_CPU_NAME="x86-64", NUMBA_CPU_FEATURES="")
    assert found != likelihoods()  # without fused multiply-adds, the last digits differ
    for theirs, ours in zip(found, likelihoods(), strict=True):
        assert_allclose(theirs, ours, rtol=1e-9, atol=1e-9)


@pytest.mark.slow
def test_a_damaged_cache_is_rebuilt(tmp_path):
    def run():
        return printed(SMALL_KERNEL, NUMBA_CACHE_DIR=str(tmp_path))

    assert run() == "0.25 True 0"
    (file,) = tmp_path.rglob("*.kernel")
    whole = file.read_bytes()
    for damaged in (whole[: len(whole) // 2], whole[:2000] + bytes(200) + whole[2200:]):
        file.write_bytes(damaged)
        assert run() == "0.25 True 0"
    assert run() == "0.25 True 1"


def test_it_runs_where_nothing_can_be_cached(tmp_path):
    """Files stand where the cache folders would go, which stops even the superuser."""
    package = shutil.copytree(
        Path(mspllar.__file__).parent, tmp_path / "mspllar", ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "core" / "__pycache__").touch()
    blocked = str(package / "core" / "__pycache__" / "home")
    settings = dict.fromkeys(["HOME", "USERPROFILE", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "MSPLLAR_CACHE_DIR"], blocked)
    assert printed(SMALL_KERNEL, tmp_path, **settings) == "0.25 False 0"


# numba with some of its private names changed, as a later release might have them.
RENAMING = """
import importlib.machinery as machinery, os, re
def get_code(loader, name, plain=machinery.SourceFileLoader.get_code):
    if name.startswith("numba.") and re.search(os.environ["RENAMED"], source := loader.get_source(name)):
        return compile(re.sub(os.environ["RENAMED"], r"\\g<0>_anew", source), loader.path, "exec")
    return plain(loader, name)
machinery.SourceFileLoader.get_code = get_code
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "is_tuned"),
    [("_tm", False), ("_finalized", False), ("JITCodeLibrary", False), ("_cache_file|_cache", True)],
)
def test_a_kernel_compiles_without_numbas_private_names(names, is_tuned, tmp_path):
    script = f"{RENAMING}{SMALL_KERNEL}from mspllar.core.compilation import IS_TUNED; print(IS_TUNED)"
    found = printed(script, RENAMED=rf"\b({names})\b", NUMBA_CACHE_DIR=str(tmp_path))
    assert found.split() == [printed(SMALL_KERNEL).split()[0], "True", "0", str(is_tuned)]


@pytest.mark.slow
def test_numbas_own_compiler_gives_the_same_numbers(tmp_path):
    script = f"{RENAMING}from tests.model.test_compilation import *; print(json.dumps(likelihoods() + estimates()))"
    found = json.loads(printed(script, RENAMED=r"\b_tm\b", NUMBA_CACHE_DIR=str(tmp_path)))
    for theirs, ours in zip(found, likelihoods() + estimates(), strict=True):
        assert_allclose(theirs, ours, rtol=1e-9, atol=1e-9)


@pytest.mark.slow
def test_an_optimiser_compiled_alone_serves_a_likelihood_compiled_in_another_process(tmp_path):
    printed("from mspllar.ui.hosting import warm_up; warm_up._optimiser()", NUMBA_CACHE_DIR=str(tmp_path))
    (optimiser,) = tmp_path.rglob("*.kernel")
    assert elsewhere(estimates, NUMBA_CACHE_DIR=str(tmp_path)) == estimates()
    assert list(tmp_path.rglob("run_searches-*")) == [optimiser]


def test_the_installed_numba_has_the_parts_that_make_compiling_quick():
    assert compilation.IS_TUNED
