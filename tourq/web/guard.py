"""Checks of the Host header, the token, the origin and the size of every request."""

import base64
import hmac
import ipaddress
import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tourq.web import answers
from tourq_solvers.base.errors import InputError

_ORIGIN_OF_TILES = re.compile(r"https?://(\{s\}\.)?[\w.-]+(:\d+)?/", re.ASCII)


def is_loopback(host: str) -> bool:
    address = _parse_ip_address(host)
    return host == "localhost" or (address is not None and address.is_loopback)


@dataclass(frozen=True)
class Tiles:
    """Where browsers fetch the map that lies behind a route."""

    address: str
    credit: str = ""

    def __post_init__(self) -> None:
        has_places = all(f"{{{name}}}" in self.address for name in "zxy")
        if not (has_places and _ORIGIN_OF_TILES.match(self.address)):
            raise InputError("--tiles must be an address such as https://HOST/{z}/{x}/{y}.png")

    @property
    def origin(self) -> str:
        return "/".join(self.address.split("/")[:3]).replace("{s}", "*")


@dataclass(frozen=True)
class Policy:
    token: str | None = None
    hosts: frozenset[str] = frozenset()
    """The server answers to these names besides loopback, and with a token to any IP address."""
    upload_bytes: int = 512 * 10**6
    tiles: Tiles | None = None

    @cached_property
    def security_headers(self) -> dict[str, str]:
        # Leaflet cancels a tile's request by giving it an empty picture, as a data URL.
        pictures = "'self'" if self.tiles is None else f"'self' data: {self.tiles.origin}"
        return {
            "Content-Security-Policy": (
                f"default-src 'self'; img-src {pictures}; frame-ancestors 'none'; "
                "form-action 'self'; base-uri 'none'"
            ),
            "X-Content-Type-Options": "nosniff",
            "Referrer-Policy": "same-origin",
        }


class _Refusal(NamedTuple):
    message: str
    code: int
    headers: dict[str, str] | None = None

    def response(self, path: str) -> Response:
        if answers.is_for_programs(path):
            return answers.error(self.code, self.message, "ServiceError", self.headers)
        return PlainTextResponse(self.message, self.code, self.headers)


class Guard:
    """Middleware that refuses what the policy forbids, and adds security headers to responses."""

    def __init__(self, app: ASGIApp, policy: Policy) -> None:
        self._app = app
        self._policy = policy

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        bytes_received = 0

        async def receive_within_limit() -> Message:
            """Count the body as it arrives, since a request need not state its length."""
            nonlocal bytes_received
            message = await receive()
            bytes_received += len(message.get("body", b""))
            if bytes_received > self._policy.upload_bytes:
                raise HTTPException(413, self._too_large_message())
            return message

        async def send_with_security_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(self._policy.security_headers)
            await send(message)

        refusal = None
        if scope["path"] != "/healthz":  # A health probe has neither a token nor a known Host.
            refusal = self._find_refusal(scope["method"], Headers(scope=scope))
        respond = self._app if refusal is None else refusal.response(scope["path"])
        await respond(scope, receive_within_limit, send_with_security_headers)

    def _find_refusal(self, method: str, headers: Headers) -> _Refusal | None:
        if not self._is_allowed_host(headers.get("host", "")):
            return _Refusal("unknown Host header; allow the name with --allow-host", 400)
        token = self._policy.token
        if token and not hmac.compare_digest(_presented_token(headers), token.encode()):
            challenge = {"WWW-Authenticate": 'Basic realm="tourq", charset="UTF-8"'}
            return _Refusal("give TOURQ_TOKEN as a bearer token or as the password", 401, challenge)
        if method not in ("GET", "HEAD") and _is_cross_site(headers):
            return _Refusal("requests from other sites are refused", 403)
        length = headers.get("content-length", "")
        if length.isdecimal() and float(length) > self._policy.upload_bytes:
            return _Refusal(self._too_large_message(), 413)
        return None

    def _is_allowed_host(self, header: str) -> bool:
        """Check the Host header to prevent DNS rebinding, which cannot affect an IP address."""
        try:
            host = urlsplit(f"//{header}").hostname or ""
        except ValueError:
            return False
        if is_loopback(host) or host in self._policy.hosts:
            return True
        return bool(self._policy.token) and _parse_ip_address(host) is not None

    def _too_large_message(self) -> str:
        return f"the upload is past --max-upload, which is {self._policy.upload_bytes / 1e6:g} MB"


def _parse_ip_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _presented_token(headers: Headers) -> bytes:
    """Return the request's bearer token or Basic password, or no bytes if it has neither."""
    scheme, _, value = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return value.encode("latin-1")
    if scheme.lower() == "basic":
        try:
            _user, _, password = base64.b64decode(value).partition(b":")
        except ValueError:
            return b""
        return password
    return b""


def _is_cross_site(headers: Headers) -> bool:
    """Tell whether a page of another site made the request.

    Every browser sends Sec-Fetch-Site or Origin with a POST, and no page can forge them.
    """
    if site := headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    if "origin" not in headers:
        return False
    _scheme, _, origin_host = headers["origin"].partition("://")
    return origin_host != headers["host"]
