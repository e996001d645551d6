"""Keeps outsiders away from a page that can switch on high voltage."""

import base64
import hmac
import ipaddress
import re
import socket
from contextlib import suppress
from dataclasses import dataclass, field

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from station.errors import Refused
from station.shift.messages import Declined
from station.web.documents import problem

LARGEST_REQUEST = 8192
"""Bytes, for the body and for the address alike."""
_SHORTEST_TOKEN = 16
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::\d+)?")
_READING = ("GET", "HEAD")
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def _is_loopback(name: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(name).is_loopback
    return name == "localhost"


@dataclass(frozen=True, slots=True, kw_only=True)
class Access:
    host: str = "127.0.0.1"
    token: str = field(default="", repr=False)
    names: tuple[str, ...] = ()
    """Further names under which the station may be asked for."""

    def __post_init__(self) -> None:
        if not self.token and (self.names or not _is_loopback(self.host)):
            raise Refused(
                "serving beyond this computer's loopback needs a token: set STATION_TOKEN "
                f"to {_SHORTEST_TOKEN} or more characters"
            )
        if self.token and not re.fullmatch(f"[!-~]{{{_SHORTEST_TOKEN},}}", self.token):
            raise Refused(
                f"the token needs {_SHORTEST_TOKEN} or more ASCII characters, without spaces"
            )

    def knows(self, host_header: str) -> bool:
        """Any other name could be an outsider's, pointed at this computer."""
        found = _HOST.fullmatch(host_header.lower())
        if not found:
            return False
        name = found[1] or found[2]
        if _is_loopback(name) or name in map(str.lower, self.names):
            return True
        if _is_loopback(self.host):
            return False
        with suppress(ValueError):
            return bool(ipaddress.ip_address(name))
        return name in (self.host.lower(), socket.gethostname().lower())

    def admits(self, authorization: str) -> bool:
        """Programs send the token as a bearer; a browser asks for it as a password."""
        scheme, _, credentials = authorization.partition(" ")
        offered = b""
        if scheme.lower() == "bearer":
            offered = credentials.strip().encode()
        elif scheme.lower() == "basic":
            with suppress(ValueError):
                offered = base64.b64decode(credentials).partition(b":")[2]
        return not self.token or hmac.compare_digest(offered, self.token.encode())


class _Rejected(Exception):
    def __init__(self, status: int, cause: str) -> None:
        self.status, self.cause = status, cause


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        if scope["type"] != "http":
            return
        headers = Headers(scope=scope)
        try:
            self._check(scope, headers)
            unread = [{"type": "http.request", "body": await _body(headers, receive)}]
        except _Rejected as rejected:
            response = problem(rejected.status, Declined("forbidden", rejected.cause))
            if rejected.status == 401:
                response.headers["WWW-Authenticate"] = 'Basic realm="station"'
            await response(scope, receive, send_with_headers)
        else:
            await self._app(scope, replay, send_with_headers)

    def _check(self, scope: Scope, headers: Headers) -> None:
        host = headers.get("host", "").lower()
        if not self._access.knows(host):
            raise _Rejected(403, "the Host header does not name this station")
        own = (f"http://{host}", f"https://{host}")
        # A link from elsewhere may open a page; nothing else from elsewhere gets in.
        linked = scope["method"] in _READING and headers.get("sec-fetch-dest") == "document"
        if headers.get("origin", own[0]).lower() not in own or not (
            linked or headers.get("sec-fetch-site", "none") in ("none", "same-origin")
        ):
            raise _Rejected(403, "the request comes from another site's page")
        if not self._access.admits(headers.get("authorization", "")):
            raise _Rejected(401, "the station's token is needed")
        if len(scope["path"]) + len(scope["query_string"]) > LARGEST_REQUEST:
            raise _Rejected(414, f"the address is over {LARGEST_REQUEST} bytes")


async def _body(headers: Headers, receive: Receive) -> bytes:
    too_large = _Rejected(413, f"the body is over {LARGEST_REQUEST} bytes")
    if float(headers.get("content-length", 0)) > LARGEST_REQUEST:
        raise too_large
    body, more = b"", True
    while more:
        message = await receive()
        if message["type"] != "http.request":
            raise _Rejected(400, "the request was cut off")
        body, more = body + message.get("body", b""), message.get("more_body", False)
        if len(body) > LARGEST_REQUEST:
            raise too_large
    kind = headers.get("content-type", "").partition(";")[0].strip().lower()
    if body and kind != "application/json":
        raise _Rejected(415, "the body must be application/json")
    return body
