"""The names of the Universal Dependencies treebanks."""

import difflib
import re
from collections.abc import Iterable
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
    """Return each treebank's code (`en_ewt`) with its newest repository (`UD_English-EWT`)."""
    return {
        f"{language.code}_{name.lower()}": f"UD_{language.name}-{name}"
        for language in _languages()
        for name in language.treebanks
    }


@cache
def _spellings() -> dict[str, str]:
    return {spelling: code for code, long in repositories().items() for spelling in (code, _plain(long))}


def known_code(name: str) -> str | None:
    """Return the code of the treebank that is named as `en_ewt`, `english-ewt` or `UD_English-EWT`."""
    return _spellings().get(_plain(name))


def later_treebanks(name: str, published: Iterable[str], languages: str) -> dict[str, str]:
    """Return the code and repository of each treebank outside our table that goes by `name`.

    A treebank goes by its language's name too. `published` are repositories, and `languages` is the
    text of UD's file `codes_and_flags.yaml`.
    """
    found = {}
    for repository in (name.strip().removeprefix(UD_PREFIX), *published):
        if not (parts := _REPOSITORY.fullmatch(repository)) or known_code(repository):
            continue
        entry = re.search(
            rf"(?m)^{parts[1].replace('_', ' ')}:\s*\n(?: .*\n)*? +lcode: *['\"]?([a-z]+)", languages
        )
        ours = next((each.code for each in _languages() if each.name == parts[1]), None)
        if language_code := entry[1] if entry else ours:
            code = f"{language_code}_{parts[2].lower()}"
            if _plain(name) in (code, _plain(repository), language_code, parts[1].lower()):
                found[code] = repository
    return found


def unknown_name(name: str, near: Iterable[str] = ()) -> GibbsdepError:
    listed = ", ".join(near or treebanks_of(name) or near_names(_plain(name)))
    hint = f"did you mean {listed}?" if listed else "see https://universaldependencies.org for the list"
    return GibbsdepError(f"no UD treebank is known as {name!r}; {hint}")


def treebanks_of(language: str) -> list[str]:
    """Return the treebanks of a language, by its name or code, that have their words, the usual first."""
    codes = [
        f"{each.code}_{name.lower()}"
        for each in _languages()
        if _plain(language) in (each.code, each.name.lower(), *each.other_names)
        for name in each.treebanks
    ]
    return [code for code in dict.fromkeys(codes) if code not in _WORDLESS]


def near_names(name: str) -> list[str]:
    """Return the codes of a language that `name` names, or else those spelt most like it."""
    codes = _spellings()
    near = [code for spelling, code in codes.items() if spelling.rpartition("_")[0] == name]
    near = near or [code for code in repositories() if code.partition("_")[2] == name]
    near = near or [codes[spelling] for spelling in difflib.get_close_matches(name, codes, cutoff=0.7)]
    return list(dict.fromkeys(near))[:_MAX_SUGGESTIONS]


def _plain(name: str) -> str:
    return re.sub("[- ]", "_", name.strip().lower().removeprefix(UD_PREFIX)).removeprefix("ud_")
