import os
import re
from importlib.util import find_spec

import pytest

from tests.doc_examples import EXAMPLE, PAGES, ROOT, with_fresh_output

NUMBER = re.compile(r"(?<![\w.-])-?\d+(?:\.(\d+))?(?![\w-])")


def assert_alike(shown, printed):
    """The words must be the same. Simulated figures differ a little between processors, so numbers must be close."""
    assert NUMBER.sub(" # ", shown).split() == NUMBER.sub(" # ", printed).split()
    for old, new in zip(NUMBER.finditer(shown), NUMBER.finditer(printed), strict=True):
        last_digit = 10 ** -len(old[1] or "")
        assert float(new[0]) == pytest.approx(float(old[0]), rel=0.05, abs=2 * last_digit)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_the_examples_print_what_the_page_shows(page, tmp_path):
    assert_alike(page.read_text("utf-8"), with_fresh_output(page, tmp_path))


def outputs(notebook):
    every = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    data = [output.get("data") or {"text/plain": output.text} for output in every]
    return "\n".join("a chart" if "image/png" in each else each["text/plain"] for each in data)


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("nbclient") and os.environ.get("CI") != "true", reason="needs the notebook extra")
def test_the_notebook_gives_the_output_that_it_shows():
    import nbformat

    from docs.scripts.run_notebook import NOTEBOOK, executed

    shown = outputs(nbformat.read(NOTEBOOK, as_version=4))
    assert "a chart" in shown
    assert_alike(shown, outputs(executed()))


@pytest.mark.parametrize("page", [*PAGES, ROOT / "docs/notebook.ipynb"], ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_contents_list_every_page():
    listed = re.findall(r"^- \[.*?\]\((.*?)\)", (ROOT / "docs/index.md").read_text("utf-8"), re.MULTILINE)
    assert {page.name for page in ROOT.glob("docs/*.md")} - {*listed} == {"index.md"}
