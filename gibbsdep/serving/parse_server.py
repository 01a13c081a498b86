"""The server of `gibbsdep serve`: UDPipe's REST API, and the browser page with its JSON endpoints."""

import asyncio
import ipaddress
import os
import re
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, nullcontext
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Route

from gibbsdep.model.model import Model
from gibbsdep.model.storage import to_bytes
from gibbsdep.serving import page_endpoints, udpipe, web
from gibbsdep.serving.limits import LARGE_AT_ONCE, LARGE_REQUESTS, REQUESTS, TooBusy
from gibbsdep.serving.workers import WorkerReply, Workers

#: A request of more bytes is large from the start. A smaller one is large if it has many words.
_SMALL_BYTES = 16_384
#: An address, or a name that no public site can have.
_LOCAL_HOST = re.compile(r"([^.]*|[0-9.]+|.*\.(localhost|internal))(:[0-9]+)?")


class WorkerPool:
    """Large requests take turns on `jobs` workers. There is one more, so that small ones always find one."""

    def __init__(self, jobs: int, set_up: Callable[[], object]) -> None:
        self.jobs, self._workers = jobs, Workers(jobs + 1, set_up)
        self._threads = ThreadPoolExecutor(jobs + 1)  # each waits for one worker's reply
        self._large_calls, self.large_turns = asyncio.Semaphore(jobs), asyncio.Semaphore(LARGE_AT_ONCE)
        self._admitted = {False: 0, True: 0}  # by whether only large requests are counted
        self.close = self._workers.stop

    def start(self) -> None:
        """Wait until every worker is ready. The first starts alone, so that kernels are compiled once."""
        ready = {self._workers.call(os.getpid).value}
        while len(ready) <= self.jobs:  # the pool starts a process only for a call that finds none idle
            list(self._threads.map(partial(self._workers.call, time.sleep), [0.1] * (self.jobs + 1)))
            ready |= {self._workers.call(os.getpid).value for _ in range(self.jobs + 1)}

    @contextmanager
    def admitted(self, is_large: bool = False) -> Iterator[None]:
        """Take a place in the queue of all requests, or of the large ones. Raises TooBusy if that is full."""
        most = LARGE_REQUESTS if is_large else REQUESTS
        if self._admitted[is_large] >= most:
            raise TooBusy(f"the server is busy with {most} {'large ' * is_large}requests; try again shortly")
        self._admitted[is_large] += 1
        try:
            yield
        finally:
            self._admitted[is_large] -= 1

    async def call(
        self, function: Callable[..., Any], *arguments: Any, is_large: bool = False
    ) -> WorkerReply:
        async with self._large_calls if is_large else nullcontext():
            return await asyncio.wrap_future(self._threads.submit(self._workers.call, function, *arguments))


def serve(
    models: Mapping[str, Model],
    host: str,
    port: int,
    jobs: int,
    origins: list[str],
    ready: Callable[[str], None],
) -> None:
    """Serve until interrupted. `ready` is told the address once every worker has warmed up.

    `origins` are the other sites whose pages may call the server.
    """
    files = {name: to_bytes(each) for name, each in models.items()}
    pool = WorkerPool(jobs, partial(page_endpoints.load_and_warm_up, files))
    with web.listen(host, port) as listener, closing(pool):
        pool.start()
        is_loopback = ipaddress.ip_address(listener.getsockname()[0]).is_loopback
        cors = Middleware(CORSMiddleware, allow_origins=origins, allow_methods=["GET", "POST"])
        app = web.application(_routes(models, pool), partial(_why_refused, origins, is_loopback), cors)
        ready(web.address_of(listener) + "/")
        web.run(app, listener)


def _why_refused(origins: list[str], is_loopback: bool, request: Request) -> str | None:
    """Refuse the web pages of sites other than `origins`. Programs send no Origin, and always pass."""
    host, origin = request.headers.get("host", "").lower(), request.headers.get("origin")
    is_own_page = origin in (None, f"http://{host}", f"https://{host}")
    # A site can point its own name at this machine, and then its pages look like ours (DNS rebinding).
    is_named = host.partition(":")[0] in {urlsplit(each).hostname for each in origins}
    is_known_host = not is_loopback or _LOCAL_HOST.fullmatch(host) or is_named
    if "*" in origins or origin in origins or (is_own_page and is_known_host):
        return None
    site = origin or f"http://{host}"
    return f"{site} is another site; to let it in, start the server with --allow-origin {site}"


def _routes(models: Mapping[str, Model], pool: WorkerPool) -> list[BaseRoute]:
    steps = {
        name: ["tokenizer"] * model.has("tokeniser") + ["tagger"] * model.has("tagger") + ["parser"]
        for name, model in models.items()
    }

    async def list_models(request: Request) -> Response:
        return web.json_response({"models": steps, "default_model": next(iter(steps))})

    async def process(request: Request) -> Response:
        return web.json_response(await _process(pool, [*models], request))

    async def page_call(name: str, request: Request) -> Response:
        with pool.admitted():
            body = await web.body_of(request)
            arguments, is_large = web.json_arguments(request, body), len(body) > _SMALL_BYTES
            with pool.admitted(is_large=True) if is_large else nullcontext():
                return web.page_response(
                    await pool.call(page_endpoints.answer, name, arguments, is_large=is_large)
                )

    return [
        Route("/process", process, methods=["GET", "POST"]),
        Route("/models", list_models, methods=["GET", "POST"]),
        *(
            Route(f"/page/{name}", partial(page_call, name), methods=["POST"])
            for name in page_endpoints.CALLS
        ),
        *web.page_routes("serve", {"models": steps}),
    ]


async def _process(pool: WorkerPool, models: list[str], request: Request) -> dict[str, object]:
    with pool.admitted():
        query, body = request.scope["query_string"], await web.body_of(request)
        content_type = request.headers.get("content-type", "")
        read = partial(pool.call, udpipe.read_request, models, query, content_type, body)
        # Reading a small request also answers it. A large one comes back as chunks to process.
        replies = [] if len(query) + len(body) > _SMALL_BYTES else [await read()]
        if not replies or replies[0].value.chunks:
            with pool.admitted(is_large=True):
                async with pool.large_turns:
                    replies = replies or [await read(is_large=True)]
                    replies += await _process_chunks(pool, request, replies[0].value)
    first: udpipe.PreparedRequest = replies[0].value
    result = (first.result or "") + "".join(reply.value for reply in replies[1:])
    # Chunks repeat one warning with different counts, so only the first that has any is kept.
    warnings = replies[0].warnings + next((reply.warnings for reply in replies[1:] if reply.warnings), [])
    answer: dict[str, object] = {"model": first.steps.model, "acknowledgements": [], "result": result}
    return answer | {"warnings": warnings} if warnings else answer


async def _process_chunks(
    pool: WorkerPool, request: Request, read: udpipe.PreparedRequest
) -> list[WorkerReply]:
    """Only as many are queued at a time as there are workers, so that large requests take turns."""
    replies: dict[int, WorkerReply] = {}
    waiting = dict(enumerate(read.chunks))

    async def take_chunks() -> None:
        while waiting:
            number = next(iter(waiting))
            arguments = read.steps, waiting.pop(number), number == 0
            replies[number] = await pool.call(udpipe.process_chunk, *arguments, is_large=True)
            if await request.is_disconnected():
                waiting.clear()

    try:
        await asyncio.gather(*(take_chunks() for _ in range(pool.jobs)))
    finally:
        waiting.clear()  # after an error, the other tasks stop too
    return [replies[number] for number in sorted(replies)]
