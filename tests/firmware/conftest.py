from functools import cache

import pytest

from edgeseg.models import shipped_path
from firmware.chips import Chip


@pytest.fixture(scope="session")
def chip_of(c_compiler, tmp_path_factory):
    return cache(lambda name: Chip(shipped_path(name, ".int8.tflite"), tmp_path_factory.mktemp(name)))
