"""Revision learning (Nakagawa, Kudo and Matsumoto 2002) as a scikit-learn classifier."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from labeler.classifier import RevisionClassifier

__all__ = ["RevisionClassifier"]


def __getattr__(name: str) -> Any:
    # Applying trained weights needs no scikit-learn, whose import takes longer than parsing a page.
    if name == "RevisionClassifier":
        from labeler.classifier import RevisionClassifier

        return RevisionClassifier
    raise AttributeError(f"module 'labeler' has no attribute {name!r}")
