import httpx
import pytest
from pydantic import ValidationError

from stream.dashboard.app import create_app
from stream.dashboard.options import DashboardOptions
from stream.dashboard.store import Store

TOKEN = "correct-horse"
PRIVATE = [
    "/",
    "/metrics",
    "/api/overview",
    "/api/events",
    "/static/live.js",
    "/healthz/../metrics",
]


def client(**options):
    """The app is called in this process: nothing listens, whatever the options say."""
    app = create_app(Store("test", 10), DashboardOptions(**options))
    return httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://localhost")


async def status(path="/api/status", asked="localhost", **options):
    return (await client(**options).get(path, headers={"Host": asked})).status_code


@pytest.mark.parametrize("host", ["localhost:8050", "LOCALHOST", "127.0.0.1:1", "[::1]:8050"])
async def test_loopback_answers_to_its_own_names(host):
    assert await status(asked=host) == 200


@pytest.mark.parametrize("host", ["site.test", "localhost.site.test", "x@localhost", "[", ""])
async def test_loopback_refuses_any_other_host(host):
    assert await status(asked=host) == 400


async def test_a_named_host_is_accepted_and_beyond_loopback_starts_the_check():
    assert await status(asked="wall.test:443", allow_host=["Wall.test"]) == 200
    anywhere = {"host": "0.0.0.0", "allow_anonymous": True}
    assert await status(asked="other.test", **anywhere) == 200
    anywhere["allow_host"] = ["wall.test"]
    assert await status(asked="other.test", **anywhere) == 400
    assert await status("/healthz", asked="other.test", **anywhere) == 200


def test_another_address_needs_a_token_or_the_flag():
    with pytest.raises(ValidationError, match="--allow-anonymous"):
        DashboardOptions(host="0.0.0.0")
    assert TOKEN not in repr(DashboardOptions(host="0.0.0.0", token=TOKEN))


async def test_without_the_token_only_liveness_answers():
    assert [await status(path, token=TOKEN) for path in PRIVATE] == [401] * len(PRIVATE)
    assert await status("/healthz", token=TOKEN) == 200


@pytest.mark.parametrize(("secret", "expected"), [(TOKEN, 200), ("wrong", 401), ("", 401)])
async def test_the_token_goes_as_bearer_password_or_parameter(secret, expected):
    get = client(token=TOKEN).get
    answers = [
        await get("/metrics", headers={"Authorization": f"Bearer {secret}"}),
        await get("/metrics", auth=("anyone", secret)),
        await get("/metrics", params={"token": secret}),
    ]
    assert [answer.status_code for answer in answers] == [expected] * 3


async def test_a_garbled_secret_is_refused_like_a_wrong_one():
    for header in (b"Basic \xe9", b"Basic x", b"Bearer \xe9"):
        answer = await client(token=TOKEN).get("/?token=é", headers={"Authorization": header})
        assert answer.status_code == 401


async def test_a_link_with_the_token_leaves_a_cookie_that_does_not_hold_it():
    browser = client(token=TOKEN)
    answer = await browser.get(f"/?token={TOKEN}")
    assert (answer.status_code, answer.headers["location"]) == (303, "./")
    assert "HttpOnly" in answer.headers["set-cookie"]
    assert TOKEN not in answer.headers["set-cookie"]
    assert (await browser.get("/api/status")).status_code == 200


async def test_the_policy_allows_nothing_inline_and_nothing_from_elsewhere():
    policy = (await client().get("/")).headers["content-security-policy"]
    assert policy.startswith("default-src 'none'; script-src 'self';")
    assert not any(word in policy for word in ("unsafe", "http", "*"))
