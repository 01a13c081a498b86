"""The list of commands, and the way from arguments to one of them."""

import inspect
import sys
from collections.abc import Callable
from dataclasses import is_dataclass
from importlib import import_module
from typing import Annotated, Any

import typer

from gibbsdep.reporting.terminal import printable

#: In the order of `--help`. Each is a module of this package whose function `run` is the command and whose
#: `EXAMPLES` end its help. `run` imports the library itself, so that `--help` stays quick.
COMMANDS = (
    "demo",
    "train",
    "parse",
    "marginals",
    "sample",
    "search",
    "count",
    "inspect",
    "audit",
    "serve",
    "annotate",
    "eval",
    "compare",
    "stats",
    "info",
    "fetch",
    "compile",
)

_EXAMPLES = (
    "gibbsdep demo",
    "gibbsdep train ud:en_ewt -o en.model",
    "gibbsdep eval gold.conllu parsed.conllu",
    "gibbsdep eval --help",
)
# Typer does not export this class, and takes it from Click or from its own copy, depending on the version.
_UsageError: Any = typer.BadParameter.__base__


def dispatch(arguments: list[str]) -> int:
    """Run the command that `arguments` name. Errors other than those of usage are left to the caller."""
    # Building a command takes time, so only the one asked for is built.
    names = arguments[:1] if arguments and arguments[0] in COMMANDS else list(COMMANDS)
    group = typer.main.get_command(_build_app(names))
    try:
        if not arguments:
            print(group.get_help(group.make_context("gibbsdep", [])), file=sys.stderr)
            return 2
        with group.make_context("gibbsdep", arguments) as context:
            group.invoke(context)
    except typer.Exit as stop:
        return stop.exit_code
    except _UsageError as error:
        error.message = printable(error.message)
        error.show()
        return 2
    return 0


def _build_app(names: list[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False, rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]}
    )
    app.callback(epilog=_epilog(_EXAMPLES))(_program)
    for name in names:
        module = import_module(f"gibbsdep.cli.{name}")
        app.command(name, epilog=_epilog(module.EXAMPLES))(_with_groups_expanded(module.run))
    return app


def _with_groups_expanded(run: Callable[..., None]) -> Callable[..., None]:
    """A parameter whose type is a dataclass is a group of options. Typer is shown the fields in its place."""
    parameters = inspect.signature(run).parameters
    groups: dict[str, Any] = {
        name: each.annotation for name, each in parameters.items() if is_dataclass(each.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    def command(**values: Any) -> None:
        filled = {name: groups[name](**{key: values.pop(key) for key in members[name]}) for name in groups}
        run(**values, **filled)

    flat = [
        member for name, each in parameters.items() for member in members.get(name, {name: each}).values()
    ]
    signature = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in flat])
    vars(command)["__signature__"], command.__doc__ = signature, run.__doc__
    return command


def _epilog(examples: tuple[str, ...]) -> str:
    # A line holding \b keeps the paragraph from being rewrapped.
    return "\n  ".join(["\b\nExamples:", *examples])


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"gibbsdep {version('gibbsdep')}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """A dependency parser that knows how sure it is.

    Results go to stdout, progress and warnings to stderr. The exit status is 0 when done, 1 for a bad
    input or model, and 2 for bad usage.
    """
