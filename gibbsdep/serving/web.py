"""What the two servers share of HTTP: the socket, the page and its modules, bodies, and errors."""

import asyncio
import errno
import gc
import json
import socket
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import BaseRoute, Route
from starlette.types import ASGIApp, Receive, Scope, Send

from gibbsdep.display.page.document import served_document
from gibbsdep.errors import GibbsdepError
from gibbsdep.serving.limits import BODY_BYTES, BODY_SECONDS, TooBusy, TooLarge
from gibbsdep.serving.treebank_file import EditConflict
from gibbsdep.serving.workers import WorkerDied, WorkerReply

_STATUSES = {EditConflict: 409, TooLarge: 413, WorkerDied: 500, TooBusy: 503}
_MEDIA_TYPES = {"js": "text/javascript", "css": "text/css"}
_PAGE_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
#: So much of a refused body is read and dropped: most clients see no answer until they have sent it all.
_DISCARDED_BYTES = 16 * BODY_BYTES


def listen(host: str, port: int) -> socket.socket:
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.create_server(address[:2], family=family, backlog=1024)  # type: ignore[arg-type]
    except (OSError, UnicodeError) as error:
        is_taken = getattr(error, "errno", None) == errno.EADDRINUSE
        cause = "another program listens there" if is_taken else getattr(error, "strerror", None) or error
        raise GibbsdepError(
            f"cannot listen on {host}, port {port}: {cause}; choose another address"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or a small answer waits 40 ms for an ACK
    return listener


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://{f'[{host}]' if ':' in host else host}:{port}"


def run(app: ASGIApp, listener: socket.socket) -> None:
    """Until Ctrl-C or SIGTERM."""
    gc.freeze()
    gc.set_threshold(10_000)  # the command line all but turns the collector off, which a server cannot afford
    config = uvicorn.Config(app, log_level="error", lifespan="off", ws="none", timeout_graceful_shutdown=5)
    uvicorn.Server(config).run([listener])


def application(
    routes: list[BaseRoute], why_refused: Callable[[Request], str | None], *middleware: Any
) -> ASGIApp:
    """Its errors are plain text. A request reaches the routes only if there is no reason to refuse it."""
    app = Starlette(routes=routes, middleware=middleware, exception_handlers={GibbsdepError: _error_response})

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        refusal = why_refused(Request(scope))
        await (PlainTextResponse(f"{refusal}\n", 403) if refusal else app)(scope, receive, send)

    return guard


def _error_response(request: Request, error: Any) -> Response:
    retry = {"Retry-After": "1"} if isinstance(error, TooBusy) else {}
    text = f"{error}\n".encode(errors="backslashreplace")
    return PlainTextResponse(text, _STATUSES.get(type(error), 400), _PAGE_HEADERS | retry)


def page_routes(script: str, data: dict[str, Any]) -> list[BaseRoute]:
    """The page and its files. All are read now, so that no request's path ever reaches the disk."""
    page = served_document(data, "serving/assets/editor.css", f"serving/assets/{script}.js")
    contents = {"/": (page, "text/html")}
    for package in (
        "display/page",
        "serving",
    ):  # the paths are as on disk, where the modules import each other
        for file in files("gibbsdep").joinpath(*package.split("/"), "assets").iterdir():
            if media_type := _MEDIA_TYPES.get(file.name.rpartition(".")[2]):
                contents[f"/{package}/assets/{file.name}"] = file.read_bytes(), media_type

    async def endpoint(content: bytes, media_type: str, request: Request) -> Response:
        return Response(content, headers=_PAGE_HEADERS, media_type=media_type)

    return [Route(path, partial(endpoint, *each)) for path, each in contents.items()]


async def body_of(request: Request) -> bytes:
    too_large = TooLarge(f"the request is larger than {BODY_BYTES >> 20} MiB; send the text in parts")
    declared = int(request.headers.get("content-length", 0))
    if declared > (BODY_BYTES if "expect" in request.headers else _DISCARDED_BYTES):
        raise too_large
    pieces, size = [], 0
    try:
        async with asyncio.timeout(BODY_SECONDS):
            async for piece in request.stream():
                size += len(piece)
                if size <= BODY_BYTES:
                    pieces.append(piece)
                elif size > _DISCARDED_BYTES:
                    break
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, f"the request did not arrive within {BODY_SECONDS} seconds") from None
    if size > BODY_BYTES:
        raise too_large
    return b"".join(pieces)


def json_arguments(request: Request, body: bytes) -> dict[str, Any]:
    """The type is demanded because a page of another site cannot send it without leave."""
    try:
        arguments = json.loads(body) if request.headers.get("content-type") == "application/json" else None
        json.dumps(arguments, ensure_ascii=False).encode()  # refuses lone surrogates
    except (ValueError, RecursionError):
        arguments = None
    if not isinstance(arguments, dict):
        raise GibbsdepError("expected a JSON object of Unicode text, as application/json")
    return arguments


def json_response(value: dict[str, Any]) -> Response:
    content = json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode(errors="backslashreplace")
    return Response(content, headers=_PAGE_HEADERS, media_type="application/json")


def page_response(reply: WorkerReply) -> Response:
    return json_response(reply.value | {"warnings": reply.warnings})
