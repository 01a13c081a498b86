"""These linguistic constraints are for parsing, and for the decoder `ilp-incremental`."""

from gibbsdep.decoding.constraints.reading import load_constraints
from gibbsdep.decoding.constraints.rules import (
    Arity,
    Compatible,
    Conjunction,
    Constraints,
    Forbid,
    NoCrossing,
    Projective,
)

__all__ = [
    "Arity",
    "Compatible",
    "Conjunction",
    "Constraints",
    "Forbid",
    "NoCrossing",
    "Projective",
    "load_constraints",
]
