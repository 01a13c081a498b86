"""The names of the Universal Dependencies treebanks."""

import difflib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path

from gibbsdep.errors import GibbsdepError

_REPOSITORY = re.compile(r"UD_([A-Za-z_]+)-([A-Za-z0-9]+)")
_MAX_SUGGESTIONS = 15
UD_PREFIX = "ud:"
#: Released without their words, for reasons of copyright.
_WORDLESS = ("ar_nyuad", "en_gumreddit", "gun_dooley", "ja_bccwj", "ja_bccwjluw")


@cache
def _rows() -> list[list[str]]:
    lines = Path(__file__).with_name("ud_treebanks.txt").read_text("utf-8").splitlines()
    return [line.split() for line in lines if not line.startswith("#")]


@cache
def repositories() -> dict[str, str]:
    """Each treebank's code (`en_ewt`) with its newest repository (`UD_English-EWT`)."""
    return {
        f"{language_code}_{name.lower()}": f"UD_{language}-{name}"
        for language_code, language, *names in _rows()
        for name in names
    }


def resolve(name: str, look_up: Callable[[str], str | None] = lambda language: None) -> tuple[str, str]:
    """The code and repository of a treebank named by either.

    A repository need not be in the table. `look_up` gives the code of a language that is not.
    """
    wanted = name.strip().lower().removeprefix(UD_PREFIX).replace("-", "_")
    for code, repository in repositories().items():
        if wanted.removeprefix("ud_") in (code, _long_name(repository)):
            return code, repository
    if new := _REPOSITORY.fullmatch(name.strip().removeprefix(UD_PREFIX)):
        known = {language: language_code for language_code, language, *_ in _rows()}
        if language_code := known.get(new[1]) or look_up(new[1]):
            return f"{language_code}_{new[2].lower()}", new[0]
    near = near_names(wanted.removeprefix("ud_"))
    hint = (
        f"did you mean {', '.join(near)}?" if near else "see https://universaldependencies.org for the list"
    )
    raise GibbsdepError(f"no UD treebank is known as {name!r}; {hint}")


def treebanks_of(language: str) -> list[str]:
    """For a language's name or code: its treebanks that have their words, the usual one first."""
    wanted = re.sub("[- ]", "_", language.strip().lower().removeprefix(UD_PREFIX))
    codes = [
        f"{language_code}_{name.lower()}"
        for language_code, language_name, *names in _rows()
        if wanted in (language_code, language_name.lower())
        for name in names
    ]
    return [code for code in dict.fromkeys(codes) if code not in _WORDLESS]


def near_names(name: str) -> list[str]:
    """The codes of a language that `name` names, or else those spelt most like it."""
    codes = {code: code for code in repositories()}
    codes.update({_long_name(repository): code for code, repository in repositories().items()})
    near = [code for spelling, code in codes.items() if spelling.rpartition("_")[0] == name]
    near = near or [code for code in repositories() if code.partition("_")[2] == name]
    near = near or [codes[spelling] for spelling in difflib.get_close_matches(name, codes, cutoff=0.7)]
    return list(dict.fromkeys(near))[:_MAX_SUGGESTIONS]


def _long_name(repository: str) -> str:
    return repository.removeprefix("UD_").lower().replace("-", "_")
