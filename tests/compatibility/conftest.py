import pytest

from tests.compatibility import released


@pytest.fixture
def stored(bidscreen, monkeypatch):
    """The command line on the warehouse that release 1.0.0 made, at the time when it was last used."""
    released.unpack(bidscreen.home)
    monkeypatch.setenv("BIDSCREEN_NOW", released.WAREHOUSE["now"])
    return bidscreen
