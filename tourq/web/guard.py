"""What every request must pass: the Host header, the token, its origin and its size."""

import base64
import contextlib
import hmac
import ipaddress
from dataclasses import dataclass
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_RESPONSE_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; frame-ancestors 'none'; form-action 'self'; base-uri 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


def is_loopback(host: str) -> bool:
    address = _address(host)
    return host == "localhost" or (address is not None and address.is_loopback)


@dataclass(frozen=True)
class Policy:
    token: str | None = None
    hosts: frozenset[str] = frozenset()
    """Names that the server answers to besides loopback. With a token, any IP address will do."""
    upload_bytes: int = 512 * 10**6


class Guard:
    def __init__(self, app: ASGIApp, policy: Policy) -> None:
        self._app, self._policy = app, policy

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        received = 0

        async def limited() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > self._policy.upload_bytes:
                raise HTTPException(413, self._too_large())
            return message

        async def hardened(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_RESPONSE_HEADERS)
            await send(message)

        refusal = (
            None
            if scope["path"] == "/healthz"
            else self._refusal(scope["method"], Headers(scope=scope))
        )
        await (refusal or self._app)(scope, limited, hardened)

    def _refusal(self, method: str, headers: Headers) -> PlainTextResponse | None:
        if not self._knows(headers.get("host", "")):
            return PlainTextResponse("unknown Host header; allow the name with --allow-host", 400)
        if self._policy.token and not hmac.compare_digest(
            _credential(headers), self._policy.token.encode()
        ):
            challenge = {"WWW-Authenticate": 'Basic realm="tourq", charset="UTF-8"'}
            return PlainTextResponse(
                "give TOURQ_TOKEN as a bearer token or as the password", 401, challenge
            )
        if method not in ("GET", "HEAD") and _is_cross_site(headers):
            return PlainTextResponse("requests from other sites are refused", 403)
        length = headers.get("content-length", "")
        if length.isdecimal() and float(length) > self._policy.upload_bytes:
            return PlainTextResponse(self._too_large(), 413)
        return None

    def _knows(self, header: str) -> bool:
        """Checking the name stops DNS rebinding, which an address cannot suffer."""
        try:
            host = urlsplit(f"//{header}").hostname or ""
        except ValueError:
            return False
        return (
            is_loopback(host)
            or host in self._policy.hosts
            or bool(self._policy.token and _address(host))
        )

    def _too_large(self) -> str:
        return f"the upload is past --max-upload, which is {self._policy.upload_bytes / 1e6:g} MB"


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    with contextlib.suppress(ValueError):
        return ipaddress.ip_address(host)
    return None


def _credential(headers: Headers) -> bytes:
    scheme, _, value = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic":
        with contextlib.suppress(ValueError):
            return base64.b64decode(value).partition(b":")[2]
    return value.encode("latin-1") if scheme.lower() == "bearer" else b""


def _is_cross_site(headers: Headers) -> bool:
    """Every browser sends one of these headers with a POST, and no page can forge them."""
    if site := headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    return "origin" in headers and headers["origin"].partition("://")[2] != headers["host"]
