"""`gibbsdep info`"""

import shutil
from collections.abc import Iterable, Mapping
from typing import Any

from gibbsdep.cli import flags
from gibbsdep.cli.output import print_json
from gibbsdep.reporting.terminal import printable

EXAMPLES = ("gibbsdep info my.model", "gibbsdep info my.model --json")


def run(model: flags.Model, json: flags.Json = False) -> None:
    """Show what a model holds.

    Checks the file, then prints how it was trained, its labels, settings, calibration and templates.
    """
    from gibbsdep.model.description import describe
    from gibbsdep.model.settings import USER_SETTINGS
    from gibbsdep.parser import open_model

    described = describe(open_model(model))
    if json:
        print_json(described)
        return
    _print_section("Model", _overview(described))
    _print_section("\nTraining", {name: [value] for name, value in described["facts"].items()})
    if scores := described["held_out_scores"]:
        for own in (scores, *scores.get("other_files", ())):
            shown = {name: [each] for name, each in own.items() if each is not None and name != "other_files"}
            _print_section("\nHeld-out scores", shown)
    for title, is_for_users in (("\nSettings", True), ("\nInternal settings", False)):
        names = [name for name in described["settings"] if (name in USER_SETTINGS) == is_for_users]
        if names:
            _print_section(title, {name: [_setting(described["settings"][name])] for name in names})
    calibration = {name: _pairs(each) for name, each in described["calibration"].items()}
    _print_section("\nCalibration", calibration or {"none": ["this recipe has no probabilities"]})
    _print_section(
        "\nTemplates",
        {
            f"{part} ({len(listed)})": [f"[{slots}]" for slots in listed]
            for part, listed in described["templates"].items()
        },
    )


def _overview(described: Mapping[str, Any]) -> dict[str, list[Any]]:
    return {
        "format version": [described["format_version"]],
        "recipe": [described["recipe"]],
        "parts": described["parts"],
        "reads": ["text and CoNLL" if "tokeniser" in described["parts"] else "CoNLL only"],
        "columns": described["columns"],
        "decoder": [described["decoder"]],
        "roots": ["one" if described["single_root"] else "several"],
        f"labels ({len(described['labels'])})": described["labels"],
        "labels of roots": described["root_labels"],
        "global features": described["global_features"] or ["none"],
        "weights": [f"{sum(described['weights'].values()):,}"],
    }


def _setting(value: Any) -> str:
    """Write a value as `train --set` takes it, with the names of a schedule's fields after it."""
    if not isinstance(value, dict):
        return str(value)
    fields = (int(field) if isinstance(field, bool) else field for field in value.values())
    return f"{','.join(map(str, fields))}  ({', '.join(value)})"


def _pairs(values: Mapping[str, Any]) -> list[str]:
    return [f"{name}={value}" for name, value in values.items()]


def _print_section(title: str, rows: Mapping[str, Iterable[Any]]) -> None:
    """Each row's items follow its name, and wrap between items."""
    print(title)
    margin, width = max(map(len, rows), default=0) + 3, shutil.get_terminal_size((100, 0)).columns
    for name, items in rows.items():
        line = f"  {printable(name)}".ljust(margin)
        for position, item in enumerate(printable(str(each)) for each in items):
            if position and len(line) + len(item) >= width:
                print(line)
                line = " " * margin
            line += f" {item}"
        print(line)
