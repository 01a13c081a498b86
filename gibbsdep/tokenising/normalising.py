"""CoNLL-U must be in NFC, but ranges and cuts count the characters of the text as it came."""

import unicodedata

import numpy as np

from gibbsdep.tokenising.characters import code_points


def composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def original_offsets(offsets: np.ndarray, text: str, original: str) -> np.ndarray:
    """Where the places between grapheme clusters in `text`, the NFC of `original`, are in `original`."""
    if text == original:
        return offsets
    return _decomposed_offsets(original).searchsorted(_decomposed_offsets(text)[offsets])


def _decomposed_offsets(text: str) -> np.ndarray:
    """Where each character starts in NFD, which equivalent texts have in common."""
    codes, which = np.unique(code_points(text), return_inverse=True)
    lengths = np.array([len(unicodedata.normalize("NFD", chr(code))) for code in codes.tolist()])
    return np.append(0, np.cumsum(lengths[which]))
