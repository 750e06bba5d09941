"""Runs the manual's examples. Each page's sh blocks run in order in one folder, which starts with
the demo disk's demo.d64. Only lines that call the program are run; blocks that need hardware or the
reader's own files are fenced as text."""
import os
import re

import pytest

from harness import BUILD, ROOT, cbmflux, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples_in(page):
    blocks = re.findall(r"^```sh\n(.*?)^```", page.read_text(), re.M | re.S)
    lines = "".join(blocks).replace("\\\n", " ").splitlines()
    lines = [re.sub(r"^\./bootstrap (?!test)|^build/(?=cbmflux |rig )",
                    lambda match: "cbmflux " if "bootstrap" in match[0] else "", line)
             for line in lines]
    return [line for line in lines if re.search(r"^(cbmflux|rig) |[|>] *cbmflux |^printf ", line)]


@pytest.mark.parametrize("page", [page for page in PAGES if examples_in(page)],
                         ids=lambda page: page.name)
def test_examples_run(page):
    examples = examples_in(page)
    if "read --device sim demo.d64" not in examples[0]:
        cbmflux("read", "--device", "sim", "demo.d64")
    environment = {**os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}"}
    for line in examples:
        run("bash", "-o", "pipefail", "-c", line.replace("build/cbmflux", "cbmflux"),
            status=(0, 3), env=environment)


def test_the_readme_opens_with_the_two_commands():
    first_screen = "\n".join(PAGES[0].read_text().splitlines()[:24])
    assert "./bootstrap read --device sim demo.d64" in first_screen
    assert "./bootstrap test" in first_screen
    assert "read --device sim demo.d64" in examples_in(PAGES[0])[0]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists()
