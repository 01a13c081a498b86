"""The README's table, from the results of the other benchmarks. A row waits for its benchmark."""

from collections.abc import Iterator
from statistics import fmean
from typing import Any

from experiments.benchmarks.accuracy import PEERS
from experiments.benchmarks.raw_text import METRICS, OUTSIDE_THE_MEAN, PUBLISHED
from experiments.tables import markdown_table


def table(saved: dict[str, Any]) -> str:
    return markdown_table(["", "gibbsdep", "UDPipe 1", "Stanza"], _rows(saved))


def _rows(saved: dict[str, Any]) -> Iterator[list[Any]]:
    if raw := saved.get("benchmarks.raw_text"):
        names = [name for name in raw if name in PUBLISHED and name not in OUTSIDE_THE_MEAN]
        for metric in ("LAS", "UPOS") if names else ():
            ours, position = fmean(raw[name]["text"][metric] for name in names), METRICS.index(metric)
            theirs = [fmean(PUBLISHED[name][peer][position] for name in names) for peer in range(2)]
            yield [f"From plain text: {metric}, mean of {len(names)} treebanks", ours, *theirs]
        if neural := saved.get("benchmarks.neural_text"):
            las = fmean(own["text"]["LAS"] for own in neural.values())
            yield ["From plain text: LAS with `--recipe neural`", las, "", ""]
        if transformer := saved.get("benchmarks.transformer_text"):
            las = fmean(own["text"]["LAS"] for name, own in transformer.items() if name in names)
            yield ["From plain text: LAS with `--recipe transformer`", las, "", ""]
        for column, key in (("`HeadProb`", "head_error"), ("`TagProb`", "tag_error")) if names else ():
            text, words = (fmean(raw[name][kind][key] for name in names) for kind in ("text", "words"))
            yield [
                f"From plain text: calibration error of {column}",
                f"{text:.1f}% ({words:.1f}% from gold words)",
                "",
                "",
            ]
    if timed := saved.get("benchmarks.text_speed"):
        yield ["From plain text: speed", *_speeds(timed["speeds"])]
    if english := saved.get("benchmarks.accuracy", {}).get("en_ewt"):
        yield ["With gold tags: LAS on English", english["default"]["las"], PEERS["UDPipe"]["en_ewt"], ""]
    if timed := saved.get("benchmarks.speed"):
        yield ["With gold tags: speed", *_speeds(timed)]


def _speeds(timed: dict[str, Any]) -> list[str]:
    default, fast = (timed[effort]["ratio"] for effort in ("default", "fast"))
    neural = f", {timed['neural']['ratio']:.1f} × neural" if "neural" in timed else ""
    return [f"{default:.1f} × ({fast:.1f} × at `--effort fast`{neural})", "1 ×", ""]
