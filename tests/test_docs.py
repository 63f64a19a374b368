"""The manual's links lead somewhere, and its commands run as they are printed."""

import gc
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from edgecov.cli.app import main
from edgecov.examples import FOLDER

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted(ROOT.glob("docs/**/*.md"))]
# In place of the clock, so that a loaded machine gives the same plans.
REPEATABLE = ("--iterations", "200", "--seed", "0")


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def commands(page):
    """The arguments of each `edgecov` command in the page's shell blocks."""
    script = "".join(re.findall(r"```sh\n(.*?)```", page.read_text(), re.DOTALL)).replace("\\\n", "")
    return [shlex.split(line, comments=True) for line in re.findall(r"(?m)^ *edgecov ([^&|>\n]*)", script)]


def percent(label, summary):
    return float(re.search(rf"(?m)^{label} +([\d.]+)%", summary)[1])


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    def edgecov(*args):
        monkeypatch.setattr(sys, "argv", ["edgecov", *args])
        with pytest.raises(SystemExit) as ended:
            main()
        printed, errors = capsys.readouterr()
        assert not ended.value.code, (args, errors)
        return printed

    monkeypatch.chdir(tmp_path)
    yield edgecov
    gc.unfreeze()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_leads_to_every_page():
    linked = {ROOT / path for path in re.findall(r"\]\(([^)#]*)", README.read_text())}
    assert set(PAGES) - linked == {README}


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_every_command_and_option_exists(page, run):
    for args in commands(page):
        assert "Usage:" in run(*args, "--help")


def test_the_readme_plans_its_examples(run, tmp_path):
    shutil.copytree(FOLDER, tmp_path / "edgecov/examples")
    for args in commands(README):
        if args[0] in ("solve", "place"):
            run(*args, *REPEATABLE)
    assert {file.name for file in tmp_path.glob("*.*")} == {
        "yard.kml",
        "depot.png",
        "valley.png",
        "tours.csv",
    }


def test_the_planning_guide_finds_what_it_says(run, tmp_path):
    for file in FOLDER.glob("depot*"):
        shutil.copy(file, tmp_path)
    steps = commands(ROOT / "docs/guides/planning.md")
    aimed, anywhere, priced, final = (run(*args, *REPEATABLE) for args in steps)
    assert percent("Coverage", aimed) == pytest.approx(27, abs=1)
    assert percent("Upper bound", aimed) < percent("Coverage", aimed) + 1
    assert percent("Unseeable", aimed) == pytest.approx(50, abs=5)
    assert 9 <= int(re.search(r"Added: (\d+)", anywhere)[1]) <= 11
    assert min(percent("Coverage", summary) for summary in (anywhere, priced, final)) >= 90


def test_the_guide_to_tours_finds_what_it_says(run, tmp_path):
    for file in FOLDER.glob("lookouts*"):
        shutil.copy(file, tmp_path)
    steps = [args for args in commands(ROOT / "docs/guides/tours.md") if args[0] == "solve"]
    still, toured, hurried = (run(*args, *REPEATABLE) for args in steps)
    found = [percent("Coverage", summary) for summary in (still, toured, hurried)]
    assert found == pytest.approx([25, 72, 63], abs=1)
    assert percent("With tours", toured) == pytest.approx(15, abs=1)
    assert "in rounds of up to 45.0 s" in hurried
    assert float(re.search(r"3 stops: about ([\d.]+)%", toured)[1]) == pytest.approx(63, abs=1.5)
    assert len((tmp_path / "tours.csv").read_text().splitlines()) == 1 + 8 * 4
