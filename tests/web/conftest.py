import pytest
from fastapi.testclient import TestClient

from bidscreen.web.app import create_app
from bidscreen.web.site import Site
from market_day.timeline import Timeline
from tests.web.serving import NOW, bearer, secrets_of, small_market


class Web:
    """The application, in this process, on a market whose limits are posted."""

    def __init__(self, folder):
        self.warehouse = small_market(folder)
        Timeline(self.warehouse).catch_up()
        self.secrets, self.site = secrets_of(self.warehouse), Site(self.warehouse.home)
        self.app = create_app(self.site, ["bids.example"])
        self.client, self.things = self.browser(), {}

    def browser(self):
        return TestClient(self.app, "http://localhost", follow_redirects=False)

    def __call__(self, who, method, path, status=None, headers=None, **options):
        known = bearer(self.secrets[who]) if who else {}
        reply = self.client.request(method, path, headers=known | (headers or {}), **options)
        assert status in (None, reply.status_code), reply.text
        return reply

    def submit(self, content, status=201, who="lse", key=None, **params):
        headers = {"Idempotency-Key": key} if key else {}
        return self(who, "POST", "/api/v1/submissions", status, headers, content=content, params=params)

    @property
    def commits(self):
        return self.warehouse.snapshot().number


@pytest.fixture(scope="package")
def _web(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BIDSCREEN_NOW", NOW.isoformat())
        web = Web(tmp_path_factory.mktemp("web"))
    # Between tests the clock is the real one, by which the day would be closed.
    web.site.door._next_look = float("inf")
    with web.client:
        yield web


@pytest.fixture
def web(_web, set_clock):
    set_clock(NOW)
    return _web
