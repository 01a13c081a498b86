"""The errors and warnings that users see."""


class GibbsdepError(ValueError):
    """Bad input or a bad model. The message gives the place, the cause and the remedy."""


class GibbsdepWarning(UserWarning):
    """The work goes on, but on a guess or at a cost in accuracy."""
