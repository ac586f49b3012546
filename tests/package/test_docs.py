"""The docs' examples run as they are written, and their links lead somewhere."""

import inspect
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import edfio
import numpy as np
import pytest
import wfdb

import edgeseg as package
from support import EDGESEG, edgeseg, parse_events, simulated_ecg
from web.serving import serving

ROOT = Path(__file__).parents[2]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("runtime/edgeseg/models/*.md")]


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)


def commands_in(text):
    lines = (line for line in text.splitlines() if line.startswith("edgeseg "))
    return [shlex.split(re.split(" [>&]", line)[0], comments=True)[1:] for line in lines]


def run_in_a_shell(script, folder):
    environment = os.environ | {"PATH": f"{Path(EDGESEG).parent}{os.pathsep}{os.environ['PATH']}"}
    script = re.sub(r"(?m)^(pip|sudo) .*", "", script)  # all is installed
    # A busy machine may need longer than the docs allow for the simulator to start.
    script = script.replace("sleep 2", "until [ -e board ]; do sleep 0.1; done")
    script = f"trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n{script}"
    result = subprocess.run(
        ["bash", "-ec", script], cwd=folder, env=environment, capture_output=True, text=True, timeout=600
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def walk(title):
    return re.search(rf"### {title}\n.*?```sh\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]


@pytest.fixture
def folder(tmp_path):
    """With the recordings that the docs name."""
    lead = simulated_ecg(12)[0]
    np.savetxt(tmp_path / "ecg.txt", lead)
    for name in ("session.edf", "recording.edf"):
        edfio.Edf([edfio.EdfSignal(lead[:, 0], 250, label="II")]).write(tmp_path / name)
    wfdb.wrsamp("100", 250, ["mV"], ["MLII"], lead, fmt=["16"], write_dir=tmp_path)
    return tmp_path


def test_every_command_has_only_flags_that_exist():
    commands = [each for page in PAGES for text in examples(page, "sh") for each in commands_in(text)]
    flags = {}
    for command in commands:
        verb = tuple(command[: 2 if command[0] in ("data", "firmware") else 1])
        flags.setdefault(verb, set()).update(word for word in command if word.startswith("--"))
    assert len(flags) > 10
    for verb, used in flags.items():
        shown = edgeseg(*verb, "--help", env={"COLUMNS": "200"}).stdout
        assert used <= set(re.findall(r"--[a-z][a-z-]*", shown)), verb


def test_the_commands_for_a_file(folder):
    (text,) = (each for each in examples("README.md", "sh") if "edgeseg analyze recording.edf" in each)
    run_in_a_shell(re.sub(r"(?m)^edgeseg (stream|review) .*", "", text), folder)
    assert len(parse_events((folder / "results/recording.jsonl").read_text(), "beat")) > 12
    assert (folder / "recording.html").exists()


def test_a_board_to_a_live_page(tmp_path):
    simulate, stream = commands_in(walk("A board to a live page"))
    with subprocess.Popen([EDGESEG, *simulate], cwd=tmp_path, stdout=subprocess.PIPE) as board:
        try:
            board.stdout.readline()
            with serving(*("0" if word == "8000" else word for word in stream), cwd=tmp_path) as server:
                connection = server.connection()
                connection.request("GET", "/events")
                assert any(b'"type": "beat"' in line for line in connection.getresponse())
                connection.close()
        finally:
            board.terminate()


def test_a_model_to_a_chip(folder, emulator):
    output = run_in_a_shell(walk("A model to a chip"), folder)
    assert output.count('"type": "beat"') > 12 and (folder / "exported/c/src/edgeseg.h").exists()


def test_an_array_to_maps(tmp_path):
    script = "".join(each for each in examples("docs/mcg.md", "sh") if "make bench" not in each)
    assert set(walk("An array to maps").splitlines()[1:]) <= set(script.splitlines())
    run_in_a_shell(script, tmp_path)
    rows = (tmp_path / "results/rig.field.csv").read_text().splitlines()
    assert [row.partition(",")[0] for row in rows] == ["wave", "P", "QRS", "T"]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_examples(folder, page):
    """But for NeuroKit2's, which the benchmarks run."""
    script = "".join(each for each in examples(page, "python") if "neurokit2" not in each)
    assert len(subprocess.check_output([sys.executable, "-c", script], cwd=folder).splitlines()) > 12


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    links = [
        (page, *each) for page in PAGES for each in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text())
    ]
    assert len(links) > 100
    for page, path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors_of(target)), (page.name, path, anchor)


@pytest.mark.parametrize("name", [name for name in package.__all__ if name != "__version__"])
def test_every_public_name_has_a_docstring(name):
    public = getattr(package, name)
    assert public.__doc__ and not public.__doc__.startswith(f"{name}(")  # which a dataclass makes up
    for own, member in vars(public).items():
        if not own.startswith("_") and (inspect.isfunction(member) or isinstance(member, property)):
            assert inspect.getdoc(getattr(public, own)), own
