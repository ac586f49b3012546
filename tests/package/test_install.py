"""The package as users get it: from a wheel or a git URL, in an environment of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import parse_events

ROOT = Path(__file__).parents[2]


def run(*command, **options):
    return subprocess.run(
        list(map(str, command)), check=True, capture_output=True, text=True, **options
    ).stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A repository of the files that git tracks or would add, as they are now."""
    folder = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "copy"]):
        run("git", *arguments, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def plain(repository):
    """The environment that `make demo` leaves."""
    output = run(
        "make",
        "--silent",
        "demo",
        "ARGS=--duration 5",
        f"PYTHON={sys.executable}",
        cwd=repository,
        env=os.environ | {"PIP_NO_COMPILE": "0"},
    )
    assert len(parse_events(output, "beat")) > 8
    return repository / ".venv-demo/bin"


def has_compiled_core(environment):
    return "_native" in run(environment / "python", "-c", "from edgeseg.compiled import core; print(core)")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_streams_and_classifies_outside_the_checkout(plain, repository, tmp_path, source):
    target = f"git+{repository.as_uri()}"
    if source == "wheel":
        run(plain / "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, repository)
        (target,) = tmp_path.glob("*.whl")
    run(plain / "pip", "install", "--force-reinstall", "--no-deps", target)
    output = run(plain / "edgeseg", "stream", "--demo", "--duration", 10, "--classify", cwd=tmp_path, env={})
    assert {"beat", "wave", "quality", "beat_class", "rhythm"} <= {
        event["type"] for event in parse_events(output)
    }
    assert "torch" not in run(plain / "pip", "list")
    assert has_compiled_core(plain)


def test_it_installs_and_streams_without_a_compiler(plain, repository, tmp_path):
    no_compiler = os.environ | {"CC": "no-such-compiler", "CXX": "no-such-compiler"}
    run(plain / "pip", "install", "--force-reinstall", "--no-deps", repository, env=no_compiler)
    assert not has_compiled_core(plain)
    output = run(plain / "edgeseg", "stream", "--demo", "--duration", 10, cwd=tmp_path)
    assert len(parse_events(output, "beat")) > 16
    bench = subprocess.run([plain / "edgeseg", "bench", "--model", "nano"], capture_output=True, text=True)
    assert "C++ compiler" in bench.stderr


@pytest.mark.parametrize(
    ("arguments", "extra"),
    [
        (["train", "--data", "."], "train"),
        (["tune", "--data", "."], "tune"),
        (["export"], "export"),
    ],
)
def test_a_missing_extra_is_one_line(plain, tmp_path, arguments, extra):
    result = subprocess.run([plain / "edgeseg", *arguments], capture_output=True, text=True, cwd=tmp_path)
    assert result.returncode == 2 and result.stderr.count("\n") == 1
    assert f'pip install ".[{extra}]"' in result.stderr
