"""One HTML file from the assets and the data. Users' text enters it only as escaped JSON."""

import base64
import hashlib
import json
import os
from importlib.resources import files
from string import Template
from typing import Any

from gibbsdep.errors import GibbsdepError
from gibbsdep.files import StrPath, check_writable, open_output

_STYLES = ("theme", "layout", "figures")
#: They share one scope, so each may use those before it.
_SCRIPTS = "dom data layout arcs heatmap word explanation list export keys app"
#: Without `<`, nothing can end the script element or open a comment. Editors rewrite the odd line breaks.
_ESCAPES = {ord(character): f"\\u{ord(character):04x}" for character in "<\x85\u2028\u2029"}
_START = b"<!doctype html>"


def check_page_path(path: str) -> None:
    """Raise now if the page could not be written, or would replace a treebank, a model or the like."""
    check_writable(path)
    if (
        path == "-"
        or not os.path.isfile(path)
        or path.lower().endswith((".html.gz", ".html.bz2", ".html.xz"))
    ):
        return
    with open(path, "rb") as file:
        if not _START.startswith(file.read(len(_START)).lower()):
            raise GibbsdepError(f"{path} is not an HTML page and would be lost; give -o another name")


def write_document(contents: dict[str, Any], path: StrPath | None) -> None:
    style = "\n".join(_asset(f"{name}.css") for name in _STYLES)
    script = "\n".join(_asset(f"{name}.js") for name in _SCRIPTS.split())
    policy = (
        f"default-src 'none'; style-src {_digest(style)}; script-src {_digest(script)}; "
        "base-uri 'none'; form-action 'none'"
    )
    data = json.dumps(contents, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    page = Template(_asset("page.html")).substitute(
        policy=policy, style=style, script=script, data=data.translate(_ESCAPES)
    )
    with open_output(path) as file:
        file.write(page.encode(errors="backslashreplace"))  # a file name's odd bytes become JSON escapes


def _asset(name: str) -> str:
    return (files("gibbsdep.display.page") / "assets" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
