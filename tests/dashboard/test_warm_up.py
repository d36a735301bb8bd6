"""After the server's warm-up, no page has a kernel left to compile."""

import gc
import json

import pytest
from numba.core.dispatcher import Dispatcher

from mspllar.ui import page
from mspllar.ui.hosting import warm_up
from mspllar.ui.navigation import BY_SERIES, TITLES
from tests.apps import opened, visit
from tests.model.test_compilation import printed


def loaded_kernels():
    dispatchers = (each for each in gc.get_objects() if type(each) in Dispatcher.__subclasses__())
    return {each.__name__: len(each.signatures) for each in dispatchers if each.__module__.startswith("mspllar.")}


def kernels_before_and_after_a_walk():
    page.prepare_first_screen()
    warm_up.finish(None)
    before, app = loaded_kernels(), opened()
    for name in TITLES:
        visit(app, name)
    for name in ("effects", "forecast"):
        opened("v=3&average=0", name)
    assert not app.switch_page(f"pages/{BY_SERIES}.py").run().exception
    return before, loaded_kernels()


@pytest.mark.slow
def test_the_warm_up_reaches_every_kernel_that_the_pages_need():
    script = "from tests.dashboard.test_warm_up import *; print(json.dumps(kernels_before_and_after_a_walk()))"
    before, after = json.loads(printed(script))
    assert before["run_filter"] == 2
    assert after == before


@pytest.mark.slow
def test_a_second_process_runs_the_steps_at_the_first_start_only(monkeypatch, tmp_path):
    monkeypatch.setattr(warm_up, "usable_cores", lambda: 2)
    with monkeypatch.context() as first_start:
        first_start.setattr(warm_up, "_FINISHED", tmp_path / "absent")
        process = warm_up.start()
    assert process.communicate()[0].decode().split() == [step.__name__ for step in warm_up.STEPS]
    assert (process.returncode, warm_up.start()) == (0, None)


@pytest.mark.parametrize(("cores", "has_cache"), [(1, True), (2, False)])
def test_no_process_starts_without_a_spare_core_or_a_cache(monkeypatch, tmp_path, cores, has_cache):
    monkeypatch.setattr(warm_up, "usable_cores", lambda: cores)
    monkeypatch.setattr(warm_up, "_FINISHED", tmp_path / "absent" if has_cache else None)
    assert warm_up.start() is None
