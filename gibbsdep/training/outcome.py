"""How good a model was on the sentences that its training held out."""

from gibbsdep.model.parser_model import ParserModel


def held_out_score(parser: ParserModel) -> str:
    """Return a sentence to append to others, or nothing if no words were held out."""
    if (uas := parser.facts.get(f"held-out UAS, {parser.decoder}")) is None:
        return ""
    predicted = parser.facts.get("held-out UAS, predicted tags")
    own_tags = "" if predicted is None else f", and {predicted:.2f} with its own"
    return f" UAS on {parser.facts['held-out words']:,} held-out words: {uas:.2f} with given tags{own_tags}."
