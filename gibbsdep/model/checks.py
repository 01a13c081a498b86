"""Checks on a model from a file. Kernels check no index, so all that they index with is checked here."""

import json
import re

from gibbsdep.errors import GibbsdepError
from gibbsdep.features.lexicon import COLUMNS
from gibbsdep.model.calibration import HeadCalibration
from gibbsdep.model.container import require
from gibbsdep.model.model import ParserModel
from gibbsdep.model.plain import UnknownName, require_known
from gibbsdep.model.recipes import imported
from labeler.maxent import window_width

_UNWRITABLE = re.compile("[\t\n\r\ud800-\udfff]")


def check_model(model: ParserModel) -> None:
    names, of_roots, of_others, core = model.labels
    require(bool(of_roots and of_others) and {*of_roots, *of_others, *core} <= set(names), "the label set")
    require(len(set(names)) == len(names), "a label is listed twice")
    require(not any(map(_UNWRITABLE.search, names)), "a label cannot be written as CoNLL")
    require_known(model.lexicon.columns, COLUMNS, "column")
    lexicon = model.lexicon
    shares = [*lexicon.novelty.values(), *lexicon.form_shares.values(), sum(lexicon.form_shares.values())]
    require(all(0 <= share < 1 for share in shares), "a share in the lexicon")
    json.dumps(model.facts, allow_nan=False)  # raises at a number that is not finite
    model.settings.check()
    require(model.has_network == model.recipe.has_network, "the network does not go with the recipe")
    try:
        _ = model.tables if model.has_probabilities else model.part_tables  # compiling reads every slot
    except GibbsdepError as error:
        raise UnknownName(error) from None
    imported(model.recipe.check)(model)


def check_stages(model: ParserModel) -> None:
    """For the recipes that sample."""
    sizes = {stage: len(each) for stage, each in model.weights.items()}
    names = model.labels.names
    for stage in ("filter", "token", "sentence"):
        require(sizes.get(stage, 0) > 1 and sizes[stage].bit_count() == 1, f"the number of {stage} weights")
    for stage in ("label_guess", "relation"):
        require(sizes.get(stage, 0) > window_width(len(names)), f"the number of {stage} weights")
    require("svm" in sizes and sizes.get("svm_intercepts") == len(names), "the number of SVMs")
    require(model.decoder in ("cle", "eisner"), "the decoder")
    calibration = model.calibration
    of_heads = [each for each in calibration if isinstance(each, HeadCalibration)]
    require(min(each.pruned for each in of_heads) > 1e-3, "the calibration")
    require(all(abs(weight) <= 100 for weights in calibration for weight in weights), "the calibration")
