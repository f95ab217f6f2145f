"""Who may look: the Host header on loopback, and the token anywhere."""

import hmac
from base64 import b64decode
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from stream.dashboard.options import DashboardOptions, is_loopback

_HEADERS = {
    "Cache-Control": "no-cache",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_COOKIE_SECONDS = 400 * 86_400


class Guard:
    """ASGI middleware. It also gives every response its security headers."""

    def __init__(self, app: ASGIApp, options: DashboardOptions) -> None:
        self._app = app
        self._on_loopback = is_loopback(options.host)
        self._hosts = {_hostname(host) for host in options.allow_host} - {""}
        self._token = options.token.get_secret_value().encode() if options.token else None
        # Cookies go to every port of a host, so ours is no token, and its name is its own.
        self._pass = hmac.new(self._token or b"", b"pass", "sha256").hexdigest()
        self._cookie = f"stepahead-{self._pass[:8]}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        answer = self._intercept(Request(scope)) or self._app
        await answer(scope, receive, send_with_headers)

    def _intercept(self, request: Request) -> Response | None:
        path = request.scope["path"]
        # Any site can point a name of its own at 127.0.0.1, and then read this page as its own.
        host = _hostname(request.headers.get("host", ""))
        checked = self._on_loopback or (self._hosts and path != "/healthz")
        if checked and not (is_loopback(host) or host in self._hosts):
            advice = "Unknown Host header. Use localhost, or name this host with --allow-host."
            return PlainTextResponse(advice, 400)
        if self._token is None or path == "/healthz":
            return None
        if hmac.compare_digest(request.query_params.get("token", "").encode(), self._token):
            return self._sign_in(request) if path == "/" else None
        cookie = request.cookies.get(self._cookie, "").encode()
        if hmac.compare_digest(cookie, self._pass.encode()):
            return None
        if hmac.compare_digest(_secret(request.headers.get("authorization", "")), self._token):
            return None
        advice = "This dashboard needs its token: as the password, a Bearer token, or ?token=."
        return PlainTextResponse(advice, 401, {"WWW-Authenticate": 'Basic realm="StepAhead"'})

    def _sign_in(self, request: Request) -> Response:
        """Swap the token in the address bar for a cookie."""
        response = RedirectResponse("./", 303)
        secure = request.headers.get("x-forwarded-proto") == "https"
        response.set_cookie(self._cookie, self._pass, _COOKIE_SECONDS, httponly=True, secure=secure)
        return response


def _hostname(authority: str) -> str:
    try:
        return "" if "@" in authority else urlsplit(f"//{authority}").hostname or ""
    except ValueError:
        return ""


def _secret(authorization: str) -> bytes:
    scheme, _, given = authorization.partition(" ")
    if scheme.lower() == "bearer":
        return given.strip().encode("latin-1")
    try:
        return b64decode(given).partition(b":")[2] if scheme.lower() == "basic" else b""
    except ValueError:
        return b""
