"""The snippets in the README and the usage guide run, every link leads somewhere, and the tables match their data."""

import json
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from pictures import COMMAND, scene

import shepard_nb as sn
from shepard_nb._bench.curves import Results, summary
from shepard_nb._bench.records import read_rows
from shepard_nb._bench.studies import VARIANTS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(path for path in ROOT.glob("nbs/**/*.ipynb") if ".ipynb_checkpoints" not in path.parts)


def snippets(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.M | re.S)


def commands(page, program):
    return [line for snippet in snippets(page, "sh") for line in snippet.splitlines() if re.match(program, line)]


@pytest.fixture
def folder(tmp_path):
    """The files that the snippets name."""
    (tmp_path / "photos").mkdir()
    for name in ("photo.jpg", "damaged.png", "photos/a.png"):
        sn.write_image(tmp_path / name, scene(channels=3))
    sn.write_image(tmp_path / "mask.png", np.uint8(255) * (scene() % 3 == 0))
    sn.write_image(tmp_path / "depth.png", scene().astype(np.uint16) * 20 * (scene() > 40))
    return tmp_path


@pytest.mark.parametrize("page", ["README.md", "docs/usage.md"])
def test_the_commands_run(page, folder):
    lines = commands(page, r"(cat .*\| )?shepard ")
    environment = os.environ | {"PATH": f"{Path(COMMAND).parent}{os.pathsep}{os.environ['PATH']}"}
    assert len(lines) >= 2
    for line in lines:
        done = subprocess.run(["bash", "-o", "pipefail", "-c", line], cwd=folder, env=environment, capture_output=True)
        assert done.returncode == 0, (line, done.stderr)
    assert sn.read_image(folder / "small.png").shape == (40, 52, 3)


def test_the_python_snippet_runs(folder, python):
    (snippet,) = snippets("README.md", "python")
    assert 0 < int(python(snippet + "print(len(data))", cwd=folder).stdout) <= 800
    assert sn.read_image(folder / "small.png").shape == (40, 52, 3)


def test_the_make_targets_exist():
    """tests/test_install.py runs what `pip install .` and `make demo` do."""
    targets = {line.split()[1] for page in PAGES for line in commands(page, "make ")}
    assert targets >= {"demo", "lab", "test"}
    subprocess.run(["make", "--dry-run", "SHEPARD_DATA=data", *targets], cwd=ROOT, check=True, capture_output=True)


@pytest.mark.parametrize("path", PAGES + NOTEBOOKS, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_links_lead_to_files(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".ipynb":
        text = "".join("".join(cell["source"]) for cell in json.loads(text)["cells"] if cell["cell_type"] == "markdown")
    links = re.findall(r"\]\(([^)#:]+)[)#]", text)
    assert [link for link in links if not (path.parent / link).exists()] == []


@pytest.mark.parametrize("study, every", [("thumbnails", 1), ("kodak", 1), ("berkeley", 1), ("berkeley", 20)])
def test_the_results_page_quotes_the_recorded_figures(study, every):
    results = Results(read_rows(ROOT / "nbs/results" / f"{study}.csv")[1])
    page = (ROOT / "docs/results.md").read_text(encoding="utf-8").replace("**", "")
    lines = summary(results.only(results.images[::every]), by_ratio=study != "thumbnails")[1:]
    lines = [line for line in lines if line[0] not in VARIANTS and line[-1] != "-"]
    assert len(lines) >= 3 and [line for line in lines if f"| {' | '.join(line)} |" not in page] == []
