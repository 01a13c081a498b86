"""`gibbsdep demo`"""

import os
import shlex
import shutil
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from gibbsdep.cli.output import print_table, printable
from gibbsdep.cli.stage_bar import watched_training

if TYPE_CHECKING:
    from gibbsdep.cli.demo_run import Demo, DemoFiles
    from gibbsdep.treebank.sentence import Sentence

EXAMPLES = ("gibbsdep demo", "gibbsdep demo --out demo")

_BAR_WIDTH = 10


def run(
    out: Annotated[
        str | None,
        typer.Option("--out", metavar="DIR", help="The folder for the files. Default: gibbsdep-demo."),
    ] = None,
) -> None:
    """Train, parse and score on a small bundled treebank.

    Needs no network. Leaves the sample, the model, the parse and a page to inspect it in ./gibbsdep-demo,
    or in a temporary folder if the current one is read-only.
    """
    from gibbsdep.cli.demo_run import default_folder, prepare_folder, run_demo, save_demo

    files = prepare_folder(default_folder() if out is None else out)
    with watched_training() as progress:
        demo = run_demo(progress)
    save_demo(demo, files)
    _print_scores(demo)
    print("\nOne of the parses, with the probability of each word's head:")
    _print_tree(demo.parsed[demo.example], demo.gold[demo.example])
    print("\nFrom plain text, which the model splits and tags itself:")
    for sentence in demo.from_text:
        _print_tree(sentence)
    _print_next_steps(files)


def _print_scores(demo: "Demo") -> None:
    print(
        f"Trained on {len(demo.training)} model-labelled English sentences; parsed {len(demo.gold)} others."
    )
    print("UAS is the percentage of words with the right head; LAS, with the right label too.")
    rows = {"Each word on its own": demo.local_scores, "Whole trees, by Gibbs sampling": demo.scores}
    print_table(["", "UAS", "LAS"], [(name, scores.uas, scores.las) for name, scores in rows.items()])


def _print_tree(parsed: "Sentence", gold: "Sentence | None" = None) -> None:
    from gibbsdep.cli.demo_run import head_probabilities

    print(f"\n  {parsed.text}\n")
    probabilities, branches = head_probabilities(parsed), list(_branches(parsed, 0, ""))
    tree_width, label_width = max(len(text) for _, text in branches), max(map(len, parsed.labels))
    for index, text in branches:
        probability = probabilities[index]
        bar = "█" * round(_BAR_WIDTH * probability)
        line = f"  {text:<{tree_width}}  {parsed.labels[index]:<{label_width}}  {probability:.3f}"
        remark = parsed.upos[index] if gold is None else _correction(parsed, gold, index)
        print(f"{line} {bar:<{_BAR_WIDTH}}  {remark}".rstrip())


def _correction(parsed: "Sentence", gold: "Sentence", index: int) -> str:
    head = gold.heads[index]
    if head != parsed.heads[index]:
        return f"should be under '{gold.forms[head - 1]}'" if head else "should be the root"
    return "" if gold.labels[index] == parsed.labels[index] else f"should be {gold.labels[index]}"


def _branches(sentence: "Sentence", head: int, indent: str) -> Iterator[tuple[int, str]]:
    """The position of each word under `head`, and its line in a drawing of the tree."""
    children = [index for index, own_head in enumerate(sentence.heads) if own_head == head]
    for index in children:
        joint, below = ("", "") if not head else ("└─ ", "   ") if index == children[-1] else ("├─ ", "│  ")
        yield index, indent + joint + sentence.forms[index]
        yield from _branches(sentence, index + 1, indent + below)


def _print_next_steps(files: "DemoFiles") -> None:
    print("\nSee every parse, with its rival heads and the reasons, in a browser:")
    print(f"  {files.page.resolve().as_uri()}")
    model, test, parsed = (shlex.quote(str(path)) for path in (files.model, files.test, files.parsed))
    steps = {
        f"Try the files that are now in {files.model.parent}": [
            f"parse {model} {test} --confidence -o {parsed}",
            f"eval {test} {parsed}",
            f"info {model}",
        ]
    }
    steps["Train on a real treebank, which is downloaded, or on your own"] = [
        "train ud:en_ewt -o en.model",
        "train my-treebank.conllu -o my.model",
    ]
    for title, commands in steps.items():
        print(f"\n{printable(title)}:")
        for command in commands:
            print(printable(f"  {_program()} {command}"))
    print("\nParse text of your own:")
    print(printable(f'  echo "The dog barks." | {_program()} parse {model}'))


def _program() -> str:
    """What to type for this program, which is not on the PATH until its environment is activated."""
    if shutil.which("gibbsdep"):
        return "gibbsdep"
    if os.path.basename(sys.argv[0]) == "gibbsdep":
        return shlex.quote(sys.argv[0])
    return f"{shlex.quote(sys.executable)} -m gibbsdep"
