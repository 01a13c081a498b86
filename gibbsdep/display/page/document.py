"""The HTML of the page, from the assets and the data. Users' text enters it only as escaped JSON."""

import base64
import hashlib
import json
import re
from importlib.resources import files
from string import Template
from typing import Any

from gibbsdep.files import StrPath, open_output
from gibbsdep.files.overwriting import remember

_STYLES = ("theme", "layout", "figures")
#: The modules have only these two forms, and no two have a top-level name in common. So they can be joined.
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(\w+\.js)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)
#: Without `<`, nothing can end the script element or open a comment. Editors rewrite the odd line breaks.
_ESCAPES = {ord(character): f"\\u{ord(character):04x}" for character in "<\x85\u2028\u2029"}


def write_document(contents: dict[str, Any], path: StrPath | None) -> None:
    page = whole_document(contents)
    with open_output(path) as file:
        file.write(page)
    remember("-" if path is None else str(path), "html")


def whole_document(contents: dict[str, Any]) -> bytes:
    """The page of `inspect`, `audit` and `search`, with its styles and modules in the one file."""
    style = "\n".join(_asset(f"{name}.css") for name in _STYLES)
    script = "\n".join(_modules("inspect.js", {}).values())
    sources = f"style-src {_digest(style)}; script-src {_digest(script)}"
    return _filled(contents, sources, f"<style>{style}</style>", f'<script type="module">{script}</script>')


def served_document(contents: dict[str, Any], style: str, script: str) -> bytes:
    """The same page for a server, which adds a style sheet and a module of its own, at these addresses."""
    sheets = [*(f"display/page/assets/{name}.css" for name in _STYLES), style]
    return _filled(
        contents,
        "style-src 'self'; script-src 'self'; connect-src 'self'",
        "\n".join(f'<link rel="stylesheet" href="{sheet}">' for sheet in sheets),
        f'<script type="module" src="{script}"></script>',
    )


def _filled(contents: dict[str, Any], sources: str, style: str, script: str) -> bytes:
    policy = f"default-src 'none'; {sources}; base-uri 'none'; form-action 'none'"
    data = json.dumps(contents, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    page = Template(_asset("page.html")).substitute(
        policy=policy, style=style, script=script, data=data.translate(_ESCAPES)
    )
    return page.encode(errors="backslashreplace")  # a file name's odd bytes become JSON escapes


def _modules(name: str, found: dict[str, str]) -> dict[str, str]:
    """Add to `found` all that this module imports, and then itself, without `import` and `export`."""
    source = _asset(name)
    for imported in _IMPORT.findall(source):
        if imported not in found:
            _modules(imported, found)
    found[name] = _EXPORT.sub("", _IMPORT.sub("", source))
    return found


def _asset(name: str) -> str:
    return (files("gibbsdep.display.page") / "assets" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
