"""The paper's settings (section 4) and figures (tables 1 and 2), by language."""

from typing import NamedTuple


class Language(NamedTuple):
    name: str
    code: str
    decoder: str
    uses_lemmas: bool
    las: float
    uas: tuple[float, float, float, float]  #: Eisner local, Eisner +global, CLE local, CLE +global


LANGUAGES = (
    Language("Arabic", "ar", "eisner", False, 75.08, (85.15, 86.09, 84.80, 85.83)),
    Language("Basque", "eu", "cle", False, 72.56, (80.20, 81.00, 80.39, 81.04)),
    Language("Catalan", "ca", "eisner", True, 87.90, (91.75, 92.86, 91.23, 92.64)),
    Language("Chinese", "zh", "eisner", False, 83.84, (86.75, 88.88, 86.71, 88.84)),
    Language("Czech", "cs", "cle", True, 80.19, (84.19, 85.99, 84.21, 86.28)),
    Language("English", "en", "eisner", False, 88.41, (88.65, 90.13, 88.07, 90.05)),
    Language("Greek", "el", "eisner", True, 76.31, (83.31, 84.08, 83.03, 83.87)),
    Language("Hungarian", "hu", "cle", False, 76.74, (80.27, 81.55, 81.15, 82.49)),
    Language("Italian", "it", "eisner", True, 83.61, (86.72, 87.91, 86.85, 87.97)),
    Language("Turkish", "tr", "cle", False, 78.22, (84.82, 84.82, 85.35, 85.77)),
)
SWEEPS, SAMPLES = 500, 200


def language_of(treebank: str) -> Language | None:
    """By the start of a folder's name: `eu_conll07` and `basque` are both Basque."""
    start = treebank.lower().partition("_")[0]
    return next((each for each in LANGUAGES if start in (each.code, each.name.lower())), None)


def decoder_for(treebank: str) -> str:
    language = language_of(treebank)
    return language.decoder if language else "eisner"
