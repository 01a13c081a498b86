"""The server of `gibbsdep serve`: UDPipe's REST API, and the browser page with its JSON endpoints."""

import asyncio
import pickle
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from functools import partial

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from gibbsdep.errors import GibbsdepError
from gibbsdep.parser import Parser, model_of
from gibbsdep.serving import page_endpoints, udpipe, web
from gibbsdep.serving.pool import WorkerPool
from gibbsdep.serving.workers import WorkerReply

_ANY_ORIGIN = {"Access-Control-Allow-Origin": "*"}
#: A request of more bytes is large from the start. A smaller one is large if it has many words.
_SMALL_BYTES = 16_384


def serve(
    parsers: Mapping[str, Parser], host: str, port: int, jobs: int, ready: Callable[[str], None]
) -> None:
    """Serve until interrupted. `ready` is told the address once every worker has warmed up."""
    with web.listen(host, port) as listener:
        pool = WorkerPool(jobs)
        try:
            pool.set_up(
                page_endpoints.load_and_warm_up, {name: pickle.dumps(each) for name, each in parsers.items()}
            )
            app = _application(parsers, pool)
            ready(web.address_of(listener) + "/")
            web.run(app, listener)
        finally:
            pool.stop()


def _application(parsers: Mapping[str, Parser], pool: WorkerPool) -> Starlette:
    steps = {
        name: ["tokenizer"] * model_of(parser).has("tokeniser")
        + ["tagger"] * model_of(parser).has("tagger")
        + ["parser"]
        for name, parser in parsers.items()
    }

    async def models(request: Request) -> Response:
        return web.json_response({"models": steps, "default_model": next(iter(steps))}, _ANY_ORIGIN)

    async def process(request: Request) -> Response:
        try:
            return web.json_response(await _process(pool, request), _ANY_ORIGIN)
        except GibbsdepError as error:
            return web.refusal(error, _ANY_ORIGIN)

    async def page_call(name: str, request: Request) -> Response:
        with pool.admitted():
            body = await web.body_of(request)
            arguments, is_large = web.json_arguments(request, body), len(body) > _SMALL_BYTES
            with pool.admitted(is_large=True) if is_large else nullcontext():
                return web.page_response(
                    await pool.call(page_endpoints.answer, name, arguments, is_large=is_large)
                )

    return web.application(
        [
            Route("/process", process, methods=["GET", "POST"]),
            Route("/models", models, methods=["GET", "POST"]),
            *(
                Route(f"/page/{name}", partial(page_call, name), methods=["POST"])
                for name in page_endpoints.CALL_NAMES
            ),
            *web.page_routes("serve", {"models": steps}),
        ]
    )


async def _process(pool: WorkerPool, request: Request) -> dict[str, object]:
    with pool.admitted():
        query, body = request.scope["query_string"], await web.body_of(request)
        read = partial(pool.call, udpipe.read_request, query, request.headers.get("content-type", ""), body)
        # Reading a small request also answers it. A large one comes back as chunks to process.
        replies = [] if len(query) + len(body) > _SMALL_BYTES else [await read()]
        if not replies or replies[0].value.chunks:
            with pool.admitted(is_large=True):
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
