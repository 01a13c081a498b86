"""The server of `gibbsdep annotate`. It answers only its own page, on this machine."""

import os
import secrets
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.types import ASGIApp

from gibbsdep.errors import GibbsdepError
from gibbsdep.model.model import Model
from gibbsdep.serving import page_endpoints, web
from gibbsdep.serving.annotation import AnnotationSession
from gibbsdep.serving.treebank_file import TreebankFile

#: The methods of `AnnotationSession` that the page calls.
_SESSION_CALLS = (
    "status contents search save keep_place mark_imported_as_guessed training_plan train audit stop_jobs"
)


def annotate(
    file: TreebankFile,
    model: Model | None,
    model_name: str,
    port: int,
    training_options: dict[str, Any],
    ready: Callable[[str], None],
) -> None:
    """Serve until interrupted. `training_options` are `TrainingOptions`; `ready` is told the address."""
    session = AnnotationSession(file, training_options)
    # The last run's address serves again if it can, so that an open tab goes on by itself.
    last_port, token = session.notes.get("address") or (0, secrets.token_urlsafe(18))
    try:
        listener = web.listen("127.0.0.1", port or last_port)
    except GibbsdepError:  # whoever has that port now may have seen the token
        listener, token = web.listen("127.0.0.1", port), secrets.token_urlsafe(18)
    with listener, closing(session):
        session.notes.keep("address", [listener.getsockname()[1], token])
        session.start(model, model_name)
        app = _application(session, token, os.path.basename(file.path))
        ready(f"{web.address_of(listener)}/{token}/")
        web.run(app, listener)


def _application(session: AnnotationSession, token: str, file_name: str) -> ASGIApp:
    def page_call(name: str, arguments: dict[str, Any]) -> Response:
        return web.page_response(session.answer(name, arguments))

    def session_call(method: Callable[..., dict[str, Any]], arguments: dict[str, Any]) -> Response:
        page_endpoints.check_arguments(method, **arguments)
        return web.json_response(method(**arguments))

    async def endpoint(call: Callable[[dict[str, Any]], Response], request: Request) -> Response:
        return await run_in_threadpool(call, web.json_arguments(request, await web.body_of(request)))

    calls = {name: partial(page_call, name) for name in page_endpoints.CALLS}
    calls |= {name: partial(session_call, getattr(session, name)) for name in _SESSION_CALLS.split()}
    routes: list[BaseRoute] = [
        Route(f"/page/{name}", partial(endpoint, call), methods=["POST"]) for name, call in calls.items()
    ]
    routes += web.page_routes("annotate", {"file": file_name})
    return web.application([Mount(f"/{token}", routes=routes)], partial(_why_refused, token))


def _why_refused(token: str, request: Request) -> str | None:
    """The token keeps out other users of the machine; Host and Origin keep out other sites in the browser."""
    host, given = request.headers.get("host", ""), request.scope["path"].lstrip("/").partition("/")[0]
    is_local = host.partition(":")[0] in ("127.0.0.1", "localhost")  # any port, for the sake of `ssh -L`
    is_own_page = request.headers.get("origin", f"http://{host}") == f"http://{host}"
    if is_local and is_own_page and secrets.compare_digest(given.encode(errors="replace"), token.encode()):
        return None
    return "open the address that `gibbsdep annotate` printed when it started"
