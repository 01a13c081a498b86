"""Universal Dependencies' own scorer and validator, from PyPI's udtools."""

import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

_ENHANCED = ("ELAS", "EULAS")


def official_scores(gold: Path, parsed: Path) -> dict[str, float]:
    """The F1 scores of the CoNLL 2018 shared task, in percent, by the names that `udeval -v` prints."""
    from udtools import udeval

    scores = udeval.evaluate(udeval.load_conllu_file(str(gold)), udeval.load_conllu_file(str(parsed)))
    return {name: round(100 * score.f1, 2) for name, score in scores.items() if name not in _ENHANCED}


def validation_errors(path: Path, level: int) -> Counter[str]:
    """How often each test of `udvalidate` fails, by names like `SYNTAX too-many-subjects`."""
    return Counter(test for _, test in _errors(path, level))


def sentences_with_syntax_errors(path: Path) -> set[str]:
    """The ids of the sentences that fail a syntax test of level 3 or below."""
    return {sent_id for sent_id, test in _errors(path, 3) if test.upper().startswith("SYNTAX")}


def _errors(path: Path, level: int) -> list[tuple[str, str]]:
    """Each error's sentence, if it has one, and its test."""
    flags = ["--lang", "ud", "--level", str(level), "--max-err", "0"]
    command = [sys.executable, "-m", "udtools.cli", *flags, str(path)]
    run = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
    report = run.stdout + run.stderr
    errors = re.findall(
        r"(?: Sent ([^\s\]]+)[^\]]*\]: )?\[L\d (?!WARNING)(\w+ [\w-]+)\]", report, re.IGNORECASE
    )
    if ("*** FAILED" if errors else "*** PASSED") not in report:
        raise SystemExit(f"{path}: the UD validator's report was not understood:\n{report[-500:]}")
    return errors
