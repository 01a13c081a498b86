"""Made-up treebanks, and readings of the tokeniser's output that use none of its code."""

import io
import random
import re

import gibbsdep

STEMS = [first + middle + last for first in "bdgkmpt" for middle in ("al", "or", "in") for last in "bgmt"]


def sentence(*tokens, text=True):
    """A token is `form`, or `form=word+word`; a final `~` means that no space follows."""
    rows, spelled, count = [], "", 0
    for token in tokens:
        form, _, words = token.removesuffix("~").partition("=")
        misc = "SpaceAfter=No" if token.endswith("~") else "_"
        spelled += form + " " * (misc == "_")
        if words:
            rows.append(f"{count + 1}-{count + len(words.split('+'))}\t{form}" + "\t_" * 7 + f"\t{misc}")
        for word in (words or form).split("+"):
            count += 1
            rows.append(f"{count}\t{word}\t_\tX\t_\t_\t{count - 1}\tdep\t_\t{'_' if words else misc}")
    comment = f"# text = {spelled.strip() if text is True else text}\n" if text else ""
    return gibbsdep.read(io.StringIO(comment + "\n".join(rows) + "\n\n"))[0]


def contracting_treebank(size):
    """`du` is `de le`, except after `sans`; `-elo` is `-a` and `lo`; `-ki` is a word; `hai phong` is one."""
    chance = random.Random(0)
    sentences = []
    for _ in range(size):
        stem = chance.choice(STEMS[10:]) + chance.choice(["", "ur", "is", "av"])
        phrases = [
            ["du=de+le", chance.choice(STEMS[10:])],
            ["sans", "du"],
            [f"{stem}elo={stem}a+lo"],
            [f"{stem}ki={stem}+ki"],
            ["hai phong"],
            [stem],
        ]
        middle = [token for phrase in chance.sample(phrases, 3) for token in phrase]
        sentences.append(sentence(chance.choice(["Il", "On", "Du=De+le"]), *middle, "fin~", "."))
    return sentences


def tokens_of(parsed):
    """The form and MISC of each token."""
    found, last = [], 0
    for line in str(parsed).split("\n"):
        if line and not line.startswith("#"):
            cells = line.split("\t")
            ids = [int(number) for number in cells[0].split("-")]
            if ids[0] > last:
                found.append(
                    (cells[1], dict(item.split("=", 1) for item in cells[9].split("|") if item != "_"))
                )
                last = ids[-1]
    return found


def unescaped(value):
    letters = {"s": " ", "t": "\t", "r": "\r", "n": "\n", "p": "|", "\\": "\\"}
    return re.sub(r"\\(u....|.)", lambda found: letters.get(found[1]) or chr(int(found[1][1:], 16)), value)


def rebuilt(sentences):
    return "".join(
        unescaped(misc.get("SpacesBefore", ""))
        + (unescaped(misc["SpacesInToken"]) if "SpacesInToken" in misc else form)
        + unescaped(misc.get("SpacesAfter", "" if "SpaceAfter" in misc else " "))
        for parsed in sentences
        for form, misc in tokens_of(parsed)
    )


def words(tokeniser, text, layout="text"):
    return [list(parsed.forms) for parsed in tokeniser.tokenise(text, layout)]
