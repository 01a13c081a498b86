"""The names of the Universal Dependencies treebanks."""

import difflib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from gibbsdep.errors import GibbsdepError

_REPOSITORY = re.compile(r"UD_([A-Za-z_]+)-([A-Za-z0-9]+)")
_MAX_SUGGESTIONS = 15
UD_PREFIX = "ud:"
#: Released without their words, for reasons of copyright.
_WORDLESS = ("ar_nyuad", "en_gumreddit", "gun_dooley", "ja_bccwj", "ja_bccwjluw")


class _Language(NamedTuple):
    code: str
    name: str  #: as in the names of its repositories
    other_names: list[str]
    treebanks: list[str]


@cache
def _languages() -> list[_Language]:
    languages = []
    for line in Path(__file__).with_name("ud_treebanks.txt").read_text("utf-8").splitlines():
        if not line.startswith("#"):
            codes, name, *treebanks = line.split()
            code, *other_names = codes.split(",")
            languages.append(_Language(code, name, other_names, treebanks))
    return languages


@cache
def repositories() -> dict[str, str]:
    """Each treebank's code (`en_ewt`) with its newest repository (`UD_English-EWT`)."""
    return {
        f"{language.code}_{name.lower()}": f"UD_{language.name}-{name}"
        for language in _languages()
        for name in language.treebanks
    }


def known_code(name: str) -> str | None:
    """Return the code of the treebank that is named as `en_ewt`, `english-ewt` or `UD_English-EWT`."""
    wanted = _plain(name)
    return next((code for code, long in repositories().items() if wanted in (code, _plain(long))), None)


def resolve(name: str, look_up: Callable[[str], str | None] = lambda language: None) -> tuple[str, str]:
    """The code and repository of a treebank named by either.

    A repository need not be in the table. `look_up` gives the code of a language that is not.
    """
    if code := known_code(name):
        return code, repositories()[code]
    if new := _REPOSITORY.fullmatch(name.strip().removeprefix(UD_PREFIX)):
        known = {language.name: language.code for language in _languages()}
        if language_code := known.get(new[1]) or look_up(new[1]):
            return f"{language_code}_{new[2].lower()}", new[0]
    near = near_names(_plain(name))
    hint = (
        f"did you mean {', '.join(near)}?" if near else "see https://universaldependencies.org for the list"
    )
    raise GibbsdepError(f"no UD treebank is known as {name!r}; {hint}")


def treebanks_of(language: str) -> list[str]:
    """For a language's name or code: its treebanks that have their words, the usual one first."""
    codes = [
        f"{each.code}_{name.lower()}"
        for each in _languages()
        if _plain(language) in (each.code, each.name.lower(), *each.other_names)
        for name in each.treebanks
    ]
    return [code for code in dict.fromkeys(codes) if code not in _WORDLESS]


def near_names(name: str) -> list[str]:
    """The codes of a language that `name` names, or else those spelt most like it."""
    codes = {code: code for code in repositories()}
    codes.update({_plain(repository): code for code, repository in repositories().items()})
    near = [code for spelling, code in codes.items() if spelling.rpartition("_")[0] == name]
    near = near or [code for code in repositories() if code.partition("_")[2] == name]
    near = near or [codes[spelling] for spelling in difflib.get_close_matches(name, codes, cutoff=0.7)]
    return list(dict.fromkeys(near))[:_MAX_SUGGESTIONS]


def _plain(name: str) -> str:
    return re.sub("[- ]", "_", name.strip().lower().removeprefix(UD_PREFIX)).removeprefix("ud_")
