"""The tagger of format 2, converted as it is loaded. It learned the lemmas of typos and of split words."""

from dataclasses import replace

import numpy as np

from gibbsdep.features.lexicon import Lexicon
from gibbsdep.model.old_formats import spelling_of
from gibbsdep.numerics.jit import kernel
from gibbsdep.numerics.saved import Saved
from gibbsdep.numerics.segments import offsets
from gibbsdep.tagging.hashing import find_rows, mix, mix_text
from gibbsdep.tagging.lemma_checks import LEAST_CORRECTIONS
from gibbsdep.tagging.letters import Spellings, encode_letters
from gibbsdep.tagging.lexicon import FORM, FORM_AND_TAG, FORM_AND_UPOS, TagLexicon
from gibbsdep.tagging.model import FEATURE_SET, load_model
from gibbsdep.tagging.tagger import Tagger


def upgraded_tagger(of_parser: Lexicon, description: dict, arrays: dict[str, np.ndarray]) -> Tagger:
    """It holds only the hashes of its forms, but nearly all are a lemma or in the parser's lexicon."""
    if description["feature_set"] != 1:
        return Tagger.from_saved(description, arrays)
    model = load_model(Saved(description | {"feature_set": FEATURE_SET}, arrays))
    lexicon, texts = model.lexicon, model.lexicon.texts
    lemmas = lexicon.letters.tobytes().decode("utf-32-le", "replace").split("\t")
    spelling = spelling_of(lemmas, always_replaced="“”„‟‘’‚‛")
    is_typo = np.array(["Typo=Yes" in feats for _, _, feats in model.tags])
    is_kept = np.ones(len(texts.values), bool)
    if is_typo.any():
        words = {
            *map(spelling, lemmas),
            *(spelling(key.partition("\t")[0]) for key in of_parser.usual_lemmas),
        }
        forms = {
            cased(word) for word in words for cased in (str, str.lower, str.capitalize, str.title, str.upper)
        }
        _drop_corrections(lexicon, is_typo, encode_letters([*forms]), is_kept)
    starts = offsets(is_kept)[texts.starts].astype(np.int32)
    texts = texts._replace(starts=starts, values=texts.values[is_kept], amounts=texts.amounts[is_kept])
    return Tagger(replace(model, lexicon=lexicon._replace(texts=texts), spelling=spelling))


@kernel
def _drop_corrections(
    lexicon: TagLexicon, is_typo: np.ndarray, forms: Spellings, is_kept: np.ndarray
) -> None:
    """A lemma that may have come from typos alone goes if it was rare, or is much longer than its form."""
    tags, texts, upos = lexicon.tags, lexicon.texts, lexicon.tagset.upos
    for word in range(len(forms.starts) - 1):
        first, end = forms.starts[word], forms.starts[word + 1]
        form = mix_text(0, forms.cased, first, end - 1)
        rows = range(*find_rows(tags, mix(FORM, form)))
        for own in rows:
            tag, typos = tags.values[own], 0.0
            for row in rows:
                typos += tags.amounts[row] * (
                    is_typo[tags.values[row]] and upos[tags.values[row]] == upos[tag]
                )
            for key in (mix(mix(FORM_AND_TAG, form), tag), mix(mix(FORM_AND_UPOS, form), upos[tag])):
                for row in range(*find_rows(texts, key)):
                    text, count = texts.values[row], texts.amounts[row]
                    growth = lexicon.text_starts[text + 1] - lexicon.text_starts[text] - (end - first)
                    is_kept[row] = count > typos or (count >= LEAST_CORRECTIONS and growth <= 2)
