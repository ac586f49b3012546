import pytest

from edgeseg import compiled


@pytest.fixture(autouse=True)
def _needs_the_core():
    if not compiled.core:
        pytest.skip("edgeseg was installed without a C compiler")
