"""The errors and warnings that users see."""


class GibbsdepError(ValueError):
    """Bad input or a bad model. The message gives the place, the cause and the remedy."""


class GibbsdepWarning(UserWarning):
    """The work goes on, but on a guess or at a cost in accuracy."""


class NoTreeError(GibbsdepError):
    """No tree fits the allowed arcs and the constraints."""

    #: From `decode_batch`: the sentence's position in the batch, from 0.
    sentence: int | None = None

    @classmethod
    def from_forbidden_arcs(cls, single_root: bool, sentence: int | None = None) -> "NoTreeError":
        """Word the error for arcs that form no tree.

        Args:
            single_root: whether one root was demanded.
            sentence: its position in a batch, from 0.

        Returns:
            The error, to be raised.
        """
        kind, remedy = ("tree with a single root", ", or several roots") if single_root else ("tree", "")
        error = cls(f"The arcs with a finite score form no {kind}. Allow more arcs{remedy}.")
        error.sentence = sentence
        return error
