import pytest

from web.driver import CHROMEDRIVER, Browser


@pytest.fixture(scope="module")
def _chromium():
    if not CHROMEDRIVER:
        pytest.skip("needs Chromium and its driver")
    browser = Browser()
    yield browser
    browser.close()


@pytest.fixture
def browser(_chromium):
    _chromium.look(1280, 1000)
    yield _chromium
    errors = _chromium.errors()
    _chromium.open("about:blank")
    assert errors == []
