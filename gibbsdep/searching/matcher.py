"""A request as a function from a sentence to its matches.

The function is one comprehension, with a loop for each node and each condition as early as it can stand.
Python compiles it, which makes it several times faster than a search that walks the request.
"""

import functools
import re
from collections.abc import Callable, Sequence
from typing import Any

from gibbsdep.searching.clauses import Condition, Scope
from gibbsdep.searching.request import Request
from gibbsdep.treebank.sentence import Sentence

#: How each column is made, with the anchor's cell first.
_COLUMNS = {
    "heads": "[None, *sentence.heads]",
    "forms": "['__0__', *sentence.forms]",
    "text_forms": "[None, *graph.text_forms(sentence)]",
    "labels": "[None, *sentence.labels]",
    **{name: f"['_', *sentence.{name}]" for name in ("lemmas", "upos", "xpos", "feats", "misc")},
}

#: The ID of the word that each node of the pattern matched.
NodeIds = tuple[int, ...]


class Matcher:
    def __init__(self, request: Request) -> None:
        self.scope = scope = Scope(request)
        items = [(item.children[0], item.children[1:]) for item in request.items()]
        conditions = scope.conditions(
            [each for kind, own in items if kind in ("pattern", "global") for each in own]
        )
        conditions += [
            self.filter(own, kind == "without") for kind, own in items if kind in ("with", "without")
        ]
        #: As in `Scope`, but without those that keys will add.
        self.mentions = dict(scope.mentions)
        self.needs_tree = any(re.search(r"\b(heads|labels)\b", each.code) for each in conditions)
        selection = [each.code for each in conditions if not re.search(r"\b(heads|[nm]\d+)\b", each.code)]
        selection += ["heads.count(None) < len(heads)"] * self.needs_tree
        #: Says whether a sentence could match at all, by its metadata and by whether it has a tree.
        self.selects: Callable[[Sentence], bool] = self._function(
            "sentence", " and ".join(selection) or "True"
        )
        #: The names of the pattern's nodes.
        self.names = list(scope.nodes)
        self._variables = "".join(f"{each}, " for each in scope.nodes.values())
        #: Gives a sentence's matches, in the order of their nodes' IDs.
        self.find: Callable[[Sentence], list[NodeIds]] = self._function(
            "sentence", f"sorted([({self._variables}) {_loops(scope, conditions, bound=set())}])"
        )

    def filter(
        self, clauses: Sequence[Any], is_negated: bool = False, request: Request | None = None
    ) -> Condition:
        """The condition that a match can be extended by these clauses, or that it cannot."""
        inner = Scope(request or self.scope.request, self.scope)
        conditions = inner.conditions(list(clauses))
        loops = _loops(inner, conditions, bound={*self.scope.nodes.values()})
        # Its own nodes are renamed, so that they are not taken for the pattern's.
        loops = re.sub(
            r"\bn(\d+)\b", lambda name: "mn"[int(name[1]) < len(self.scope.nodes)] + name[1], loops
        )
        return Condition(f"{'not ' * is_negated}any(True {loops})")

    def of_match(self, expression: str) -> Callable[[Sentence, NodeIds], Any]:
        """A function that gives an expression's value for one match."""
        return self._function("sentence, match", f"[{expression} for {self._variables or '_'} in [match]][0]")

    def _function(self, arguments: str, result: str) -> Any:
        used = [name for name in _COLUMNS if name == "heads" or re.search(rf"\b{name}\b", result)]
        lines = [
            *(f"{name} = {_COLUMNS[name]}" for name in used),
            "nodes = range(len(heads))",
            f"return {result}",
        ]
        exec(f"def function({arguments}):\n " + "\n ".join(lines), self.scope.constants)
        return self.scope.constants.pop("function")


@functools.lru_cache(64)
def matcher_of(request: Request) -> Matcher:
    """A matcher cannot be pickled, so each process makes its own."""
    return Matcher(request)


def _loops(scope: Scope, conditions: list[Condition], bound: set[str]) -> str:
    """The clauses of a comprehension over the nodes that are not yet `bound`."""
    injective = [variable for name, variable in scope.nodes.items() if not name.endswith("$")]
    edges = [each.edge for each in conditions if each.edge]
    waiting, free = list(conditions), [each for each in scope.nodes.values() if each not in bound]
    code = ["for _ in [0]"]

    def promise(node: str) -> tuple[bool, bool, bool, int]:
        """A head is found at once. A dependent's label or a tag cuts a search short."""
        return (
            any(head == node and word in bound for head, word in edges),
            any(word == node and head in bound for head, word in edges),
            not any(head == node for head, _ in edges),
            sum(each.variables == {node} for each in waiting),
        )

    while True:
        # Edges come before the rest, which may count on them; and filters, the costliest, come last.
        ready = sorted((each for each in waiting if each.variables <= bound), key=lambda each: not each.edge)
        code += [f"if {each.code}" for each in ready]
        waiting = [each for each in waiting if each not in ready]
        if not free:
            return " ".join(code)
        free.remove(node := max(free, key=promise))
        below = next((word for head, word in edges if head == node and word in bound), None)
        code.append(f"for {node} in [heads[{below}]] if {node} in nodes" if below else f"for {node} in nodes")
        code += [f"if {node} != {other}" for other in injective if other in bound and node in injective]
        bound = bound | {node}
