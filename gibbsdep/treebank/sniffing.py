"""What a file holds, judged by its start: CoNLL, running text, or something that is neither."""

import csv
import re
from collections import Counter
from collections.abc import Sequence

from gibbsdep.treebank.problems import NOT_CONLL

UPOS_TAGS = frozenset(
    "ADJ ADP ADV AUX CCONJ DET INTJ NOUN NUM PART PRON PROPN PUNCT SCONJ SYM VERB X".split()  # noqa: SIM905
)
_ID = r'^[ \ufeff"]*+[0-9]{1,9}(?:[-.][0-9]+)?"?'
_GAP = r'[ ,;"]{1,40}+'
_DECLARATIONS = (
    r'^"?# *(?:sent_id|text|global\.columns) *=',
    r"^(?i:\W?ID\W+(?:FORM|WORD|TOKEN)\W+(?:LEMMA|\w?POS))",  # a header row
)
_CONLL_SIGNS = (
    *_DECLARATIONS,
    # A row with tabs, which has an empty cell or a tag, as a row of figures in a report has not.
    rf"{_ID}(?=(?:\t[^\t\n]*+){{5}}).*\t(?:_?|[A-Z]{{3,}})(?:\t|$)",
    # A row with another separator: an empty cell stands beside a tag, a number or another empty cell.
    rf"{_ID}(?=(?:[ ,;]++[^ ,;\n]++){{5}}).*{_GAP}(?:(?:[A-Z]{{2,}}|[0-9]+|_){_GAP}_|_{_GAP}[0-9]+)\b",
)
_CONLL_LINE = re.compile("|".join(_CONLL_SIGNS), re.MULTILINE)
_CONLL_ROW = re.compile(
    r"^[^\w\t\n]*+[0-9](?:[^\t\n]*(?:\t[^\t\n]*){5}|.*[\t ,;]_(?:[\t ,;]|$))", re.MULTILINE
)
_DECLARATION = re.compile("|".join(_DECLARATIONS), re.MULTILINE)
_TAG_END = re.compile(r"</([A-Za-z][\w:-]*)>|<(?i:br|hr) ?/?>|<(?i:img) [a-z]+=")
_LEADING_COMMENTS = re.compile(r"(?:\s*<!--.*?-->)*\s*", re.DOTALL)
_CODE = re.compile(r"```.*?```|`[^`\n]*`", re.DOTALL)  # in Markdown, where tags are spoken of
_AS_PROSE = "or have all of it parsed as words with --input text"
_HTML = (
    f"this looks like HTML or XML; give its plain text, or CoNLL-U (on the web, the raw file), {_AS_PROSE}"
)
#: How a file of each format starts, and what to do about it.
_MARKUP_STARTS = {
    re.compile(
        r"<[!?](?!--)|<(?i:html|head|body|tei|corpus|doc|text|p|div)\b[ >]|<[\w:-]+ [\w:-]+=[\"']"
    ): _HTML,
    re.compile(
        r'(?:\[\s*)*\{\s*"|(?:\[\s*)+(?:(?:[0-9]+|null)\s*,\s*)*"(?:[^"\\\n]|\\.)*+(?:"\s*(?:,|\]\s*$)|$)'
    ): (
        'this looks like JSON; give JSON Lines, with a record such as {"id": 1, "text": "..."} on each line '
        "(`jq -c '.[]'` makes them of a list), or plain text"
    ),
    re.compile(
        r"WEBVTT|\[Script Info\]|(?:[0-9]+\s+)?[0-9:]{5,}[.,][0-9]+(?: *--> *|,)[0-9:]{5,}[.,][0-9]"
    ): (
        f"this looks like subtitles (SRT, WebVTT or the like); give the text without time codes, {_AS_PROSE}"
    ),
    re.compile(r"(?:%.*\s+)*\\(?:documentclass|begin|section|chapter)[\[{]"): (
        f"this looks like LaTeX; give its plain text, for example from pandoc, {_AS_PROSE}"
    ),
}
#: Text with an element for every so many characters is markup.
_CHARACTERS_AN_ELEMENT = 2000
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
#: A list's bullet or number, or a speaker's name.
_LIST_MARK = re.compile(r"\s*(?:[^\w\s]|\(?\w{1,3}[.)]|[^\t]{1,40}[:：>] ?)\t")
_NUMBERED_LINE = re.compile(r"[0-9]+(?:[.:][0-9]+)*\t[^\t]+")
#: The tags of named entities, of the Penn Treebank and of UD; and what another scheme's may look like.
_KNOWN_TAG = re.compile(
    rf"[BIES]-\w+|O|(?:NN|VB|JJ|RB|PRP)[A-Z$]{{0,2}}|DT|IN|CC|CD|MD|TO|{'|'.join(UPOS_TAGS)}"
)
_CAPITALS = re.compile(r"[A-Z][A-Z0-9$_:+|-]*")
_TAGGED_WORD = re.compile(r".+[/_|](?:[A-Z][A-Z$]+|[.,:])")
_COLUMN_NAME = re.compile(r"[A-Za-z_][\w.]*(?: \w+){0,2}(?<!\.)", re.ASCII)
_ROW_ID = re.compile(r"[\w.-]*[0-9][\w.-]*", re.ASCII)
_MOST_LINES = 200

BINARY = "this is binary data, or text in another encoding; give text or CoNLL-U, and name its --encoding"
_CONVERT = "convert it to CoNLL-U"
_NAME_COLUMNS = f"{_CONVERT}, or name its columns in a first line like `# global.columns = ID FORM UPOS HEAD`"


def is_text(start: str) -> bool:
    """Whether it is running text. Whatever else it is, the CoNLL reader reads it or says why not."""
    return not (_CONLL_LINE.search(start) or _other_kind(start))


def has_conll_rows(text: str) -> bool:
    """Whether the fault of one line is worth naming, rather than what kind of file this is."""
    return _CONLL_ROW.search(text) is not None and not is_binary(text)


def declares_conll(start: str) -> bool:
    """Whether it has CoNLL-U's comments, or its columns' names."""
    return _DECLARATION.search(start) is not None


def markup_format(start: str) -> str | None:
    """Its name and the remedy, if the file starts as HTML, JSON, subtitles or the like do."""
    comments = _LEADING_COMMENTS.match(start)
    at = comments.end() if comments else 0
    return next((kind for pattern, kind in _MARKUP_STARTS.items() if pattern.match(start, at)), None)


def _count_elements(text: str) -> int:
    """Those of HTML or XML. A closing tag that was never opened, as in `</sarcasm>`, is only a word."""
    if "<" not in text:
        return 0
    names = Counter(_TAG_END.findall(_CODE.sub("", text)))
    return sum(count for name, count in names.items() if f"<{name}" in text)


def why_not_conll(rows: str, surroundings: str = "") -> str:
    """For rows that are no CoNLL at all. If they show too little, the text around them may say more."""
    has_conll_around = _CONLL_LINE.search(surroundings)
    return _other_kind(rows) or (not has_conll_around and _other_kind(surroundings)) or NOT_CONLL


def is_binary(start: str) -> bool:
    controls = len(_CONTROL.findall(start))
    return controls >= 2 and controls > len(start) / 50


def _other_kind(start: str) -> str | None:
    """What it is and what to do about it, if it is neither CoNLL nor running text."""
    if is_binary(start):
        return BINARY
    if "\0" in start:
        return f"{BINARY}; or if it is prose with a stray NUL character, parse it with --input text"
    if markup := markup_format(start):
        return markup
    if _count_elements(start) * _CHARACTERS_AN_ELEMENT > len(start):
        return _HTML
    lines = _lines(start)
    words = " ".join(lines).split()
    if sum(bool(_TAGGED_WORD.fullmatch(word)) for word in words) > max(2, 0.7 * len(words)):
        return f"these are words with tags joined to them, not CoNLL-U; {_CONVERT}"
    if width := _table_width(lines):
        return (
            f"this is a table of {width} columns, not CoNLL-U, which has ten and starts with a word's ID; "
            f"{_CONVERT}, or name a column of texts with --text-column, or if it is prose after all, "
            "parse it with --input text"
        )
    return None


def _lines(start: str) -> list[str]:
    return [line.strip() for line in start.split("\n") if line.strip() and line[0] != "#"][:_MOST_LINES]


def _table_width(lines: list[str]) -> int:
    """0 unless the lines are the rows of a table."""
    tabbed = [line for line in lines if "\t" in line and not _LIST_MARK.match(line)]
    # Numbered lines are prose, unless each is a single word.
    is_numbered = all(map(_NUMBERED_LINE.fullmatch, tabbed)) and re.search(r"[ 。，]", "".join(tabbed))
    if len(tabbed) > len(lines) / 2 and not is_numbered and "".join(tabbed).count("\t") > 1:
        return tabbed[0].count("\t") + 1
    return _spaced_width(lines) or _separated_width(lines, ",") or _separated_width(lines, ";")


def _columns(rows: Sequence[Sequence[str]]) -> list[tuple[str, ...]]:
    """Nothing unless nearly all rows have the same number of cells, and there are several of both."""
    even = [row for row in rows if len(row) == len(rows[0])]
    is_table = len(even) >= max(2, 0.8 * len(rows)) and len(rows[0]) >= 2
    return list(zip(*even, strict=True)) if is_table else []


def _is_tag_column(cells: Sequence[str]) -> bool:
    """Tags that we do not know are told from acronyms by coming again and again."""
    tag = _CAPITALS if len(cells) >= 10 and 1 < len({*cells}) <= len(cells) / 2 else _KNOWN_TAG
    return sum(bool(tag.fullmatch(cell)) for cell in cells) > max(1, 0.6 * len(cells))


def _spaced_width(lines: list[str]) -> int:
    """A few lines of prose may have as many words each, and capitals or numbers in one place by chance."""
    columns = _columns([line.split() for line in lines])
    if not columns or _is_tag_column(columns[0]):
        return 0
    tags, numbers = sum(map(_is_tag_column, columns)), sum(all(map(str.isdigit, each)) for each in columns)
    is_table = tags + numbers >= 2 or (tags and (len(columns) == 2 or len(lines) >= 5))
    return len(columns) if is_table else 0


def _separated_width(lines: list[str], separator: str) -> int:
    """Prose has commas too, so a table must show more: a header, a column of codes, or quoted cells."""
    if not lines or separator not in lines[0]:
        return 0
    try:
        columns = _columns([next(csv.reader([line], delimiter=separator)) for line in lines])
    except csv.Error:  # a cell too long for a table
        return 0
    has_header = all(_COLUMN_NAME.fullmatch(column[0]) for column in columns)
    has_codes = any(_is_tag_column(column) or all(map(str.isdigit, column[1:])) for column in columns)
    quoted = re.compile(rf'(?:^[^\s"]*{separator}"[^"]|^"[^"]+[^"\s{separator}]"{separator}\S)')
    has_ids = bool(columns) and all(map(_ROW_ID.fullmatch, columns[0][1:])) and len({*columns[0]}) > 2
    is_tight = not any(cell.startswith(" ") for column in columns for cell in column)
    is_table = has_codes or (is_tight and (has_header or has_ids or any(map(quoted.search, lines))))
    return len(columns) if is_table else 0


def misplaced_column(rows: Sequence[Sequence[str]]) -> str | None:
    """Why these rows of words cannot have their columns in CoNLL's order, if they cannot."""
    columns = list(zip(*rows, strict=False))
    if len(rows) < 2 or len(columns) < 6:
        return None
    tags = [number for number, column in enumerate(columns, 1) if _holds_upos(column)]
    if tags and tags[0] < 4 and not {4, 5} & {*tags}:
        return f"column {tags[0]} of this table holds UPOS, which CoNLL-U has in column 4; {_NAME_COLUMNS}"
    heads = [number for number, column in enumerate(columns, 1) if _holds_heads(column, columns[0])]
    has_own_heads = len(columns) > 6 and any(map(str.isdigit, columns[6]))
    if heads and heads[0] < 9 and not has_own_heads:
        return f"column {heads[0]} of this table holds HEAD, which CoNLL-U has in column 7; {_NAME_COLUMNS}"
    return None


def _holds_upos(cells: Sequence[str]) -> bool:
    return len(UPOS_TAGS.intersection(cells)) >= 2 and sum(cell in UPOS_TAGS for cell in cells) >= 0.9 * len(
        cells
    )


def _holds_heads(cells: Sequence[str], ids: Sequence[str]) -> bool:
    is_numeric = all(cell.isdigit() and len(cell) <= 4 for cell in cells)
    return is_numeric and "0" in cells and len({*cells}) > 1 and not any(map(str.__eq__, cells, ids))
