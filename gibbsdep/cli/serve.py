"""`gibbsdep serve`"""

import os
import re
from importlib.util import find_spec
from typing import Annotated

import typer

from gibbsdep.cli import flags
from gibbsdep.cli.output import say
from gibbsdep.errors import GibbsdepError

EXAMPLES = (
    "gibbsdep serve en.model",
    "gibbsdep serve english-ewt.model hungarian.model --port 8080",
    "curl -F data=@letter.txt -F tokenizer= -F tagger= -F parser= http://127.0.0.1:8001/process",
)
#: Each worker holds every model, so a large machine would otherwise spend much memory unasked.
_MOST_JOBS_BY_DEFAULT = 8

Models = Annotated[
    list[str],
    typer.Argument(
        metavar="MODEL...", help="Each is served under its file's name; the first is the default."
    ),
]
Host = Annotated[
    str, typer.Option("--host", metavar="ADDRESS", help="Where to listen. 0.0.0.0 lets other machines in.")
]
Port = Annotated[int, typer.Option("--port", metavar="N", min=0, max=65535, help="0 takes any free port.")]
Workers = Annotated[
    int | None,
    typer.Option(
        "--jobs", metavar="N", min=1, help=f"Cores to use. Default: all, up to {_MOST_JOBS_BY_DEFAULT}."
    ),
]
Origins = Annotated[
    list[str] | None,
    typer.Option(
        "--allow-origin",
        metavar="SITE",
        help="A site whose web pages may call the server, such as https://example.org, or * for all. "
        "May be repeated.",
    ),
]


def run(
    models: Models,
    host: Host = "127.0.0.1",
    port: Port = 8001,
    jobs: Workers = None,
    allow_origin: Origins = None,
    encoder: flags.EncoderFolder = None,
) -> None:
    """Serve models by UDPipe's REST protocol, and a page on which to try them.

    It prints its address when it is ready, and runs until Ctrl-C.
    """
    names = [model_name(model) for model in models]
    if len({*names}) < len(names):
        raise typer.BadParameter("two models would have the same name; rename one of the files")
    origins = [site.lower().rstrip("/") for site in allow_origin or ()]
    if not all(
        re.fullmatch(r"\*|null|[a-z-]+://([\w.-]+|\[[0-9a-f:]+\])(:[0-9]+)?", site) for site in origins
    ):
        raise typer.BadParameter("--allow-origin takes a site with no path, such as https://example.org")
    require_server_libraries()
    from joblib import cpu_count

    from gibbsdep.parser import open_model
    from gibbsdep.serving.parse_server import serve

    def ready(address: str) -> None:
        say(f"Serving {', '.join(names)}. Ctrl-C stops.")
        print(address, flush=True)

    loaded = {name: open_model(model) for name, model in zip(names, models, strict=True)}
    for model in loaded.values():
        if encoder and model.has("encoder"):
            model.use_encoder_in(encoder)
    serve(loaded, host, port, jobs or min(cpu_count(), _MOST_JOBS_BY_DEFAULT), origins, ready)


def model_name(model: str) -> str:
    return os.path.basename(model).removeprefix("ud:").removesuffix(".model")


def require_server_libraries() -> None:
    if not all(map(find_spec, ("starlette", "uvicorn", "python_multipart", "psutil", "udtools"))):
        raise GibbsdepError("this command needs the extra `serve`; in a clone, run: pip install '.[serve]'")
