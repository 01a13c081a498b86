import dataclasses
import subprocess
import sys

import pytest

from gibbsdep import GibbsdepError
from gibbsdep.model.recipes import RECIPES, find_recipe, imported
from gibbsdep.model.settings import Schedule


@pytest.mark.parametrize("name", RECIPES)
def test_a_recipe_names_functions_that_exist(name):
    recipe = find_recipe(name)
    assert recipe.settings.recipe == name
    assert all(callable(imported(path)) for path in (recipe.train, recipe.check, recipe.parse) if path)


@pytest.mark.parametrize("name", RECIPES)
def test_every_setting_has_a_range_that_holds_its_value(name):
    settings = find_recipe(name).settings
    assert settings.changed(settings.adjustable) == settings
    for field in dataclasses.fields(settings)[1:]:
        with pytest.raises(GibbsdepError, match=f"the setting {field.name}"):
            settings.changed({field.name: "0" if field.type is Schedule else -1})


def test_the_default_recipe_imports_no_paper():
    program = (
        "import sys, gibbsdep.cli.train, gibbsdep.corpus, gibbsdep.training.entry\n"
        "print([name for name in sys.modules if name.startswith('gibbsdep.papers')])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"
