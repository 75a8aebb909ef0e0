import html
import re
from urllib.parse import quote

import pytest

from bidscreen.web import limits
from bidscreen.web.access import Access
from bidscreen.web.routing import ROUTES
from tests.conftest import Bidscreen
from tests.scenario import DAY
from tests.web.serving import OWN, RIVAL, SECRETS, bearer, bid_file

ROLES = ("lse", "auditor", "operator")
# Said again here, so that a slip in the route table shows. Any other GET is for every role.
OPEN = {"GET /healthz", "GET /sign-in", "POST /sign-in", "GET /static/{name}"}
NARROWED = {
    "operator": r"GET /today|POST .*/decision",
    "auditor operator": r"GET /api/v1/evidence/.*",
    "lse operator": r"GET /bid|POST (?!/sign-out).*",
}
EVERY_ROUTE = pytest.mark.parametrize("route", ROUTES, ids=lambda route: f"{route.method} {route.path}")


def allowed(route):
    name = f"{route.method} {route.path}"
    narrowed = (roles.split() for roles, pattern in NARROWED.items() if re.fullmatch(pattern, name))
    return (None, *ROLES) if name in OPEN else next(narrowed, ROLES)


def things_of(web, who):
    """What fills each route's blanks with one LSE's data."""
    if who not in web.things:
        receipt = web.submit(bid_file(4321 if who == "rival" else 131, 9), who=who).json()
        request = web(
            who, "POST", "/api/v1/exceptions", 201, files={"documents": ("award.html", f"<script>{who}")},
            data={"zone": "PECO", "operating_day": str(DAY), "requested_mw": 140, "explanation": "Won load"},
        ).json()  # fmt: skip
        snapshot = web.warehouse.snapshot()
        web.things[who] = {
            "day": DAY, "lse": receipt["lse"], "zone": "PECO", "name": "site.css",
            "commit": receipt["log_commit"],
            "file_id": snapshot.files_of(receipt["files"][0]["sha256"])[0].file_id,
            "submission": receipt["submission_id"],
            "request_id": request["request_id"], "sha256": request["attachments"][0]["sha256"],
        }  # fmt: skip
    return web.things[who]


def ask(web, who, route, things, **options):
    """A POST gets no body, so it is admitted or not, and then changes nothing that matters."""
    path = re.sub(r"{(\w+).*?}", lambda blank: quote(str(things[blank[1]]), safe=""), route.path)
    return web(
        who, route.method, path, params={name: things[name] for name in ("lse", "submission")}, **options
    )


def signed_in(web, secret):
    browser = web.browser()
    assert browser.post("/sign-in", data={"token": secret}).status_code == 303
    return browser, re.search('name="csrf" value="(.+?)"', browser.get("/docs").text)[1]


def test_the_table_holds_every_route(web):
    assert sorted(route.path for route in web.app.routes) == sorted(route.path for route in ROUTES)


@pytest.mark.slow
@EVERY_ROUTE
def test_every_route_against_every_role(web, route):
    things = things_of(web, "lse")
    things_of(web, "rival")
    for who in (None, *ROLES):
        before, reply = web.commits, ask(web, who, route, things)
        assert "default-src 'none'" in reply.headers["content-security-policy"]
        if who not in allowed(route):
            assert reply.status_code == (403 if who else 401), who
            assert reply.headers["content-type"] == "application/problem+json"
        elif route.method == "GET" or route.path == "/sign-out":
            assert reply.status_code in (200, 303), (who, reply.text)
        else:
            assert reply.status_code == (401 if route.path == "/sign-in" else 422), (who, reply.text)
        if who in (None, "auditor"):
            assert web.commits == before


@pytest.mark.slow
@EVERY_ROUTE
def test_an_lse_reaches_nothing_of_another(web, route):
    own, others = things_of(web, "lse"), things_of(web, "rival")
    for things in (own, others, others | {"lse": OWN}):
        reply = ask(web, "lse", route, things)
        shown = html.unescape(reply.text)
        assert reply.status_code < 500
        assert not [secret for secret in (*SECRETS, "4321", "4,321", "<script>rival") if secret in shown]
    real, unreal = (ask(web, "lse", route, others | {"lse": name}) for name in (RIVAL, "RIVAL-9"))
    assert real.status_code == unreal.status_code and (real.is_success or real.text == unreal.text)


def test_an_lse_gets_no_line_of_a_shared_file_and_no_column_beyond_its_posting(web):
    own_file = things_of(web, "lse")["file_id"]
    path = f"/api/v1/explanations/{DAY}/{quote(OWN, safe='')}/PECO"
    whole, private = (web(who, "GET", path, 200).text for who in ("auditor", "lse"))
    assert "RIVAL-bids.csv, line 3" in whole and f"file {own_file}, line 2" in private
    for file_id in (1, 2, 3):
        assert not re.search(rf'file {file_id}, line|"file_id": {file_id}, "line', private)
        web("lse", "GET", f"/files/{file_id}", 404)
    (limit,) = web("lse", "GET", f"/api/v1/limits/{DAY}", 200).json()
    assert limit["limit_mw"] == 130 and not {"load_share", "zone_load_mw"} & limit.keys()
    assert len(web("auditor", "GET", f"/api/v1/limits/{DAY}", 200).json()) == 3


def test_an_exception_is_decided_once_and_its_documents_are_only_downloaded(web):
    things = things_of(web, "rival")
    path = f"/api/v1/exceptions/{things['request_id']}"
    document = web("operator", "GET", f"{path}/documents/{things['sha256']}", 200)
    assert (document.text, document.headers["content-type"]) == ("<script>rival", "application/octet-stream")
    assert document.headers["content-disposition"].startswith("attachment")
    for wrong in ({"approved_mw": "140.001"}, {"mw": 135}):
        web("operator", "POST", f"{path}/decision", 422, json={"status": "approved", **wrong})
    decision = {"status": "approved", "approved_mw": 135, "note": "Less than RIVAL-2 got"}
    assert web("operator", "POST", f"{path}/decision", 200, json=decision).json()["approved_mw"] == 135
    web("operator", "POST", f"{path}/decision", 409, json={"status": "denied"})
    (told,) = web("rival", "GET", "/api/v1/exceptions?status=approved", 200).json()
    assert (told["explanation"], told["decision_note"], told["decided_by"]) == ("Won load", None, None)


def test_a_token_is_kept_as_a_hash_and_ends_at_once_with_its_sessions(web, caplog):
    caplog.set_level("INFO", "bidscreen.web")
    cli = Bidscreen(web.warehouse.home)
    secret = cli("token", "create", "--lse", OWN.lower(), "--name", "night desk").stdout.removesuffix("\n")
    (listed,) = (row for row in cli.rows("token", "list") if row["name"] == "night desk")
    browser, _ = signed_in(web, secret)
    web(None, "GET", f"/api/v1/exceptions?token={secret}", 200, bearer(secret))
    web(None, "GET", "/api/v1/exceptions", 401, bearer(secret[:-1] + "10"[secret[-1] == "1"]))
    stored = "".join(path.read_text() for path in (web.warehouse.home / "tokens").iterdir())
    assert listed["lse"] == OWN and listed["token_id"] in caplog.text
    assert secret[-64:] not in stored + caplog.text + str(listed)
    cli("token", "revoke", listed["token_id"])
    web(None, "GET", "/api/v1/exceptions", 401, bearer(secret))
    assert browser.get("/docs").status_code == 401
    for wrong in (
        ("revoke", "../format"),
        ("create",),
        ("create", "--lse", " "),
        ("create", "--lse", "A", "--role", "operator"),
    ):
        cli("token", *wrong, exit_code=2)


def test_a_browser_writes_only_from_its_own_pages(web):
    browser, csrf = signed_in(web, web.secrets["lse"])
    form = {"lse": OWN, "name": "bids.csv", "content": "", "key": "k"}
    before = web.commits
    for path, options in (
        ("/bid/submit", {"data": form}),
        ("/bid/submit", {"data": form | {"csrf": signed_in(web, web.secrets["lse"])[1]}}),
        ("/bid/submit", {"data": form | {"csrf": csrf}, "headers": {"Origin": "http://localhost:1"}}),
        ("/api/v1/submissions", {"content": bid_file(1)}),
        ("/sign-in", {"data": {"token": web.secrets["rival"]}, "headers": {"Origin": "null"}}),
    ):
        assert browser.post(path, **options).status_code == 403, options
    assert web.commits == before
    cookies = dict(browser.cookies)
    assert browser.post("/sign-out", data={"csrf": csrf}).status_code == 303
    browser.cookies = cookies
    assert browser.get("/docs").status_code == 401


def test_the_link_works_once_and_a_sign_in_leads_to_no_other_site(web):
    link = f"/sign-in?code={web.site.access.new_link()}"
    cookie = web.browser().get(link).headers["set-cookie"]
    assert "HttpOnly" in cookie and "SameSite=lax" in cookie and "Secure" not in cookie
    assert web.browser().get(link).status_code == 401
    for then, reached in (
        ("/days?page=2", "/days?page=2"),
        ("//bids.example", "/"),
        ("/\\bids.example", "/"),
    ):
        reply = web.browser().post(
            "https://localhost/sign-in", data={"token": web.secrets["lse"], "then": then}
        )
        assert reply.headers["location"] == reached and "Secure" in reply.headers["set-cookie"]


@pytest.mark.parametrize(
    ("host", "status"),
    [("Bids.example:443", 200), ("[::1]:80", 200), ("other.example", 400), ("localhost.other.example", 400)],
)
def test_it_answers_only_to_its_own_names(web, host, status):
    web("lse", "GET", "/openapi.json", status, {"Host": host})


def test_a_body_over_its_limit_is_refused_whether_or_not_it_says_its_length(web):
    before, large = web.commits, b"0" * (limits.BID_FILE_BYTES + 1)
    web.submit(large, 413)
    web.submit(iter([large]), 413)
    path, blank = "/api/v1/exceptions/none/decision", b'{"status": "denied"}'.ljust(limits.FORM_BYTES)
    kind = {"Content-Type": "application/json"}
    web("operator", "POST", path, 404, kind, content=blank)
    web("operator", "POST", path, 413, kind, content=iter([blank, b" "]))
    assert web.commits == before and not list((web.warehouse.home / "tmp").iterdir())


def test_a_rate_holds_back_only_the_token_or_the_failures_that_exceed_it(web, monkeypatch):
    monkeypatch.setattr(limits, "REQUESTS_A_MINUTE", 2)
    monkeypatch.setattr(limits, "FAILED_SIGN_INS_A_MINUTE", 1)
    monkeypatch.setattr(web.site, "access", Access(web.warehouse.layout))
    assert [web(None, "GET", "/", None, bearer("?")).status_code for _ in range(2)] == [401, 429]
    replies = [web("lse", "GET", "/") for _ in range(3)]
    assert [reply.status_code for reply in replies] == [303, 303, 429]
    assert 0 < int(replies[-1].headers["retry-after"]) <= 30
    web("rival", "GET", "/", 303)
