import pytest

from boards.rig import Board


@pytest.fixture
def board():
    with Board() as opened:
        yield opened


@pytest.fixture
def pluggable_board(tmp_path):
    with Board(tmp_path / "port") as opened:
        yield opened
