"""The arguments and options that several commands share."""

from typing import Annotated, Literal

import typer


def known_encoding(name: str | None) -> str | None:
    from gibbsdep.treebank.text import checked_encoding

    try:
        return None if name is None else checked_encoding(name)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def _not_zero(jobs: int) -> int:
    if jobs == 0:
        raise typer.BadParameter("give at least 1, or -1 for all cores")
    return jobs


# Files are plain strings: a missing one is bad input (status 1), and Typer's check would call it bad usage.
Model = Annotated[
    str,
    typer.Argument(
        metavar="MODEL",
        help="A model from `gibbsdep train`; or ud:en_ewt, to fetch that treebank and train once.",
    ),
]
Gold = Annotated[str, typer.Argument(metavar="GOLD", help="The treebank with the right trees.")]
Treebank = Annotated[str, typer.Argument(metavar="TREEBANK", help="A CoNLL-U or CoNLL-X file; - is stdin.")]

Convention = Annotated[
    Literal["ud", "conll2006", "conll2007"] | None,
    typer.Option(
        "--convention",
        help="ud cuts labels at the colon; conll2007 compares whole labels; conll2006 also leaves out "
        "punctuation. Default: ud for CoNLL-U with UD's labels, otherwise conll2007.",
    ),
]
Encoding = Annotated[
    str | None,
    typer.Option(
        "--encoding",
        metavar="NAME",
        callback=known_encoding,
        help="The encoding of input that is not UTF-8, such as iso-8859-2.",
    ),
]
NewEncoder = Annotated[
    str | None,
    typer.Option(
        "--encoder",
        metavar="NAME|FOLDER",
        help="For --recipe transformer: a BERT-like model of Hugging Face's. Default: XLM-RoBERTa base.",
    ),
]
EncoderFolder = Annotated[
    str | None,
    typer.Option("--encoder", metavar="FOLDER", help="A local copy of a transformer model's encoder."),
]
Lexicon = Annotated[
    str | None,
    typer.Option(
        "--lexicon", metavar="FILE", help="A table of your words: form, and any of lemma, upos and feats."
    ),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace the output even if it may be somebody's work.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]
Seed = Annotated[int, typer.Option("--seed", metavar="N", min=0, help="The seed of the random numbers.")]
Jobs = Annotated[
    int,
    typer.Option(
        "--jobs", metavar="N", callback=_not_zero, help="Cores to use; -1 is all. The result is the same."
    ),
]
