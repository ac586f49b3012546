import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgeseg import InputError
from edgeseg.array.layout import read_layout, sensors_of
from mcg.rigs import field_recording, grid
from support import edgeseg, refusal

HEADING = "channel,x,y,z,nx,ny,nz\n"
PLAIN = HEADING + "µ1_x,0.01,-0.02,0,1,0,0\nµ1_z,0.01,-0.02,0,0,0,2\nb,0.05,0,0,0,0,1\n"


def read(tmp_path, content):
    (tmp_path / "layout.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_layout(tmp_path / "layout.csv")


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        ("sep=;\n" + PLAIN.replace(",", ";").replace(".", ",") + ";;;;;;\n").encode("cp1252"),
        "# edgeseg layout 1\n" + PLAIN.replace(",", ", ").replace("channel, x", '"Channel", X'),
        "\n".join(",".join(["note", *reversed(line.split(","))]) for line in PLAIN.splitlines()),
    ],
)
def test_it_is_read_however_it_was_saved(tmp_path, content):
    joined, alone = sensors_of(read(tmp_path, content))
    assert (joined.name, joined.channels, alone.name) == ("µ1", ["µ1_x", "µ1_z"], "b")
    assert (joined.position.tolist(), joined.axes.tolist()) == ([0.01, -0.02, 0], [[1, 0, 0], [0, 0, 1]])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "lists no channel"),
        ("channel,x,y,z\na,0,0,0\n", "nx, ny, nz"),
        (PLAIN + "b,0,0,0,0,0,1\n", "line 5 names b again"),
        (HEADING + "a,0,nan,0,0,0,1\n", "'nan' for y"),
        (HEADING + "a,0,0,0,0,0\n", "'' for nz"),
        (HEADING + "a,0,01,0,02,0,0,0,1\n", "does not fit the heading"),
        (HEADING + "a,0,0,0,0,0,0\n", "no direction"),
        (HEADING + "a,-40,0,0,0,0,1\nb,40,0,0,0,0,1\n", "not cm or mm"),
        ("# edgeseg layout 2\n" + PLAIN, "upgrade edgeseg"),
        ("0" * 2**21, "too large"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_one_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.integers(0, len(PLAIN)), st.binary(max_size=6), st.integers(0, 4))
def test_damage_is_refused_or_leaves_a_usable_layout(tmp_path_factory, at, junk, lost):
    content = PLAIN.encode()
    try:
        layout = read(tmp_path_factory.getbasetemp(), content[:at] + junk + content[at + lost :])
    except InputError:
        return
    assert all(place.axis @ place.axis == pytest.approx(1) for place in layout.values())


def test_one_that_does_not_match_gets_a_message_naming_the_channels(tmp_path):
    field_recording(tmp_path, grid(3))
    layout = tmp_path / "layout.csv"
    layout.write_text(layout.read_text().replace("s4_z", "s4_Zed"))
    for command in ("analyze", "report"):
        line = refusal(command, "rig.csv", "--layout", layout, "--out", "out", cwd=tmp_path)
        assert "no row for s4_z" in line and "has s4_Zed" in line
    assert not list(tmp_path.glob("out/*"))
    chosen = ",".join(f"s{at}_z" for at in (0, 1, 2, 3, 5, 6, 7))
    result = edgeseg("analyze", ".", "--layout", layout, "--channels", chosen, "--out", "out", cwd=tmp_path)
    assert "warning: the layout has s4_Zed, which the recording lacks" in result.stderr
    assert json.loads((tmp_path / "out/rig.summary.json").read_text())["field"]["qrs"]["dipole"] is None


def test_resume_notices_a_changed_layout(tmp_path):
    field_recording(tmp_path, grid(3))
    command = ("analyze", "rig.csv", "--layout", "layout.csv", "--out", "out", "--resume")
    assert ["skipping" in edgeseg(*command, cwd=tmp_path).stderr for _ in range(2)] == [False, True]
    (tmp_path / "layout.csv").write_text((tmp_path / "layout.csv").read_text().replace("0.04", "0.05"))
    assert "skipping" not in edgeseg(*command, cwd=tmp_path).stderr
