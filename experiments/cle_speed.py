"""Time one call of `cle` against PyPI's ufal.chu_liu_edmonds, on the same random scores.

Run: python experiments/cle_speed.py
"""

import platform
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from ufal.chu_liu_edmonds import chu_liu_edmonds

from gibbsdep.decoding import decode

MATRICES_BY_LENGTH = {25: 400, 200: 20}
REPEATS = 7


def in_ufal_layout(scores: np.ndarray) -> np.ndarray:
    """It takes a square matrix, with a row for the root."""
    return np.vstack([np.full(scores.shape[1], np.nan), scores])


def microseconds_a_call(decoder: Callable[[np.ndarray], object], matrices: list[np.ndarray]) -> float:
    start = time.process_time()
    for matrix in matrices:
        decoder(matrix)
    return (time.process_time() - start) / len(matrices) * 1e6


def main() -> None:
    print(f"CPU microseconds a call, best of {REPEATS} interleaved runs, on {platform.machine()}\n")
    print("| words | `cle`, one root | `cle`, any number of roots | ufal, any number of roots |")
    print("|--:|--:|--:|--:|")
    rng = np.random.default_rng(0)
    for n, count in MATRICES_BY_LENGTH.items():
        ours = [rng.normal(size=(n, n + 1)) for _ in range(count)]
        theirs = [in_ufal_layout(scores) for scores in ours]
        for scores, square in zip(ours, theirs, strict=True):
            if decode(scores, single_root=False).tolist() != chu_liu_edmonds(square)[0][1:]:
                raise SystemExit("The two decoders disagree, so their times cannot be compared.")
        runs: list[tuple[Callable[[np.ndarray], object], list[np.ndarray]]] = [
            (decode, ours),
            (partial(decode, single_root=False), ours),
            (chu_liu_edmonds, theirs),
        ]
        times = np.min([[microseconds_a_call(*run) for run in runs] for _ in range(REPEATS)], axis=0)
        print(f"| {n} | " + " | ".join(f"{value:.1f}" for value in times) + " |")


if __name__ == "__main__":
    main()
