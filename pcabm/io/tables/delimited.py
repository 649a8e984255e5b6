"""Splitting CSV, TSV and whitespace text into a table."""

from __future__ import annotations

import csv
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.graph.identifiers import GUARDED
from pcabm.io.report import noting, using
from pcabm.io.tables.numbers import MISSING_NUMBER
from pcabm.io.tables.table import Table, table_of_cells, table_of_rows

WHITESPACE = " "
_SEPARATOR_NAMES = {
    **dict.fromkeys(("tab", "\\t"), "\t"),
    **dict.fromkeys(("space", "whitespace"), WHITESPACE),
    "comma": ",",
    "semicolon": ";",
}
_MARKED = re.compile(r"[ \t]*(?:#|%|//)")
_MARKED_LINE = re.compile(r"^[ \t]*(?:#|%|//).*", re.MULTILINE)
_QUOTED = re.compile(r'(?<![^\s,;|])"(?>(?:[^"]++|"")*)"')
_NUMBERS_ONLY = re.compile(r"[-+0-9.eE \t]+")
# NetworkX's write_edgelist puts each edge's attributes in braces.
_BRACES = re.compile(r" \{(?:.*?'weight': (?:np\.\w+\()?([^,)}]+))?.*\}[ \t]*$", re.MULTILINE)
_ARROW = " (?:--?>?|<->|[–→↔]) "
_ARROW_LINE = re.compile(rf"(?=[^,;|\t]*$)(?>.+?{_ARROW})\D+")
_END = "\0"  # decoding removes NULs, so this cannot be data
_SAMPLE_LINES = 500


class _NotPlain(Exception):
    """Some quotation marks do more than enclose a whole cell."""


def split_text(text: str, label: str, given: str | None, suffix: str = "") -> Table:
    separator = _SEPARATOR_NAMES.get(str(given).lower(), given)
    if hint := re.match(r'"?sep=(.)"?[,;\t ]*(?=\n)', text):
        separator, text = separator or hint[1], text[hint.end() :]
    if re.match(r"(?>(?:#.*\n)*)[^\s,;]+ [^\s,;]+ \{(?:'.*)?\}", text):
        text = _BRACES.sub(lambda braces: f" {braces[1] or ''}", text)
    sample = _sample(text)
    if separator in (None, "\t") and sample[0] and all(map(_ARROW_LINE.fullmatch, sample)):
        separator, text = "\t", re.sub(_ARROW, "\t", text)
        sample = _sample(text)
    separator = _checked(separator or _guess_separator(sample, suffix))

    comments, notes = _comments(text, separator, sample, label)
    table = None
    if separator != WHITESPACE or not ('"' in text or " # " in text):
        with suppress(_NotPlain):
            table = _split_plain(text, separator, comments, label)
    if table is None:
        table = table_of_rows(label, _rows(text, separator, comments, label))
    top = enumerate(islice(_lines(text), table.lines[0] - 1 if len(table) else 0), 1)
    above = [(number, line) for number, line in top if line in comments][-5:]
    return replace(
        _without_guards(table).adding(using(separator=separator), noting(*notes)),
        separator=separator,
        comments=tuple((at, fields(line.lstrip("#%/ \t"), separator)) for at, line in above),
        cut_short=_is_cut_short(table, text),
    )


def _without_guards(table: Table) -> Table:
    """Drop the apostrophe that exports put before @, =, + and -, lest a spreadsheet run them."""
    texts = table.texts.values
    is_quoted = texts.str.fullmatch("'[^'].*'")
    guarded = np.flatnonzero(texts.str.match(GUARDED) & ~is_quoted)
    if not len(guarded):
        return table
    plain = texts[guarded].str[1:].str.strip()
    note = f"In {table.label}, read {some(plain)} without the apostrophe that protects it in Excel."
    return table.respelt(guarded, plain).adding(noting(note))


def _split_plain(text: str, separator: str, comments: set[str], label: str) -> Table:
    """Text whose quotes hide no separator, split several times faster than the csv module can."""
    numbers, sizes = array("q"), array("q")
    skipped = pa.array(["", *comments], pa.large_string())

    def split(block: str) -> tuple[pa.Array, pa.Array, np.ndarray]:
        lines = pc.split_pattern(pa.array([block], pa.large_string()), "\n").flatten()
        kept = pc.invert(pc.is_in(lines, skipped))
        if separator == WHITESPACE:
            rows = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines.filter(kept)))
        else:
            rows = pc.split_pattern(lines.filter(kept), separator)
        cells = rows.flatten().dictionary_encode()
        return _unquoted(cells) if '"' in block else cells, kept, np.diff(rows.offsets)

    def blocks() -> Iterator[pa.Array]:
        first, waiting = 1, _blocks(text, 2**22)
        # Arrow lets go of Python's lock, so two blocks take little longer than one.
        with ThreadPoolExecutor(2) as pool:
            while two := list(islice(waiting, 2)):
                for cells, kept, lengths in pool.map(split, two):
                    numbers.frombytes((first + np.flatnonzero(kept)).astype(np.int64).tobytes())
                    sizes.frombytes(lengths.astype(np.int64).tobytes())
                    first += len(kept)
                    yield cells

    return table_of_cells(label, chain(blocks(), [skipped[:0].dictionary_encode()]), numbers, sizes)


def _unquoted(cells: pa.DictionaryArray) -> pa.DictionaryArray:
    texts = cells.dictionary
    if not pc.all(pc.match_substring_regex(texts, '^(?:[^"]*| *"[^"]*" *)$')).as_py():
        raise _NotPlain
    return pa.DictionaryArray.from_arrays(cells.indices, pc.replace_substring(texts, '"', ""))


def _is_cut_short(table: Table, text: str) -> bool:
    """Whether the text stops, with no line end, before fields that the rows above all fill."""
    if len(table) < 3 or text.endswith("\n") or table.lines[-1] <= text.count("\n"):
        return False
    return bool(table.codes[-20:-1, table.lengths[-1] :].any(axis=1).all())


def fields(line: str, separator: str = WHITESPACE) -> list[str]:
    """One line's fields, with quotes respected."""
    if separator == WHITESPACE:
        if '"' not in line:
            return line.split()
        line = line.replace("\t", " ").strip()
    try:
        return [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error:
        return [line]


def _checked(separator: str) -> str:
    if not isinstance(separator, str) or len(separator) != 1 or separator in '"\r\n\0':
        raise DataError(
            f"'{separator}' cannot be the separator. Give one character, 'tab' or 'space'."
        )
    return separator


def _blocks(text: str, size: int) -> Iterator[str]:
    """Runs of whole lines, so that no more than one is split at a time."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + size)
        end = len(text) if end < 0 else end
        yield text[start:end]
        start = end + 1


def _lines(text: str) -> Iterator[str]:
    return chain.from_iterable(block.split("\n") for block in _blocks(text, 2**16))


def _sample(text: str) -> list[str]:
    """The first lines that are not comments, with quoted text blanked out."""
    filled = (line[:20_000] for line in _lines(text) if line.strip())
    lines = list(islice((line for line in filled if not _MARKED.match(line)), _SAMPLE_LINES))
    if len(lines) < 2:
        # Where every row starts with a hashtag, those rows are all there is to go by.
        tagged = (line for line in _lines(text) if re.match(r"#\w", line))
        lines += islice(tagged, _SAMPLE_LINES)
    return _QUOTED.sub('""', "\n".join(lines)).split("\n")


def _usual(counts: list[int]) -> tuple[int, float]:
    """The commonest count, and its share."""
    value, times = max(Counter(counts).items(), key=lambda item: item[::-1])
    return value, times / len(counts)


def _guess_separator(sample: list[str], suffix: str) -> str:
    words, regular = _usual([len(_without_remark(line).split()) for line in sample])
    scores = {}
    for separator in "\t;|,":
        counts = [line.count(separator) for line in sample]
        # Titles above the table need not hold the separator.
        below = counts[next((at for at, n in enumerate(counts) if n), len(counts)) :]
        holding = sum(map(bool, below))
        in_names = regular == 1 and words > 1 and holding < len(below)
        if not in_names and holding > 0.6 * len(below) and holding >= min(len(counts) / 3, 10):
            _, share = _usual([n for n in below if n])
            scores[separator] = (holding >= 0.9 * len(below), holding * (1 + share))
    if not scores:
        quoted = any('"" ' in line for line in sample)
        lone_column = suffix == ".csv" and len(sample[0].split()) == 1 and not quoted
        return WHITESPACE if words > 1 and not lone_column else ","
    best = max(scores, key=lambda separator: scores[separator][1])
    if best == "," and (others := [s for s in scores if s != "," and scores[s][0]]):
        # Decimal commas can be more regular than ragged rows, but a header has none.
        first = next(line for line in sample if others[0] in line)
        best = others[0] if "," not in first or _only_decimal_commas(sample) else best
    if best == "," and words > 2 and regular > 0.9 and _only_decimal_commas(sample):
        spaced = all(re.search(r"(?:^|\s)[^\s,]+\s+[^\s,]+\s", line) for line in sample[1:])
        return WHITESPACE if spaced else best
    if best == "\t" and regular == 1 and words > 1:
        mixed = any("\t" not in line for line in sample[1:])
        spaced = all(_NUMBERS_ONLY.fullmatch(line) for line in sample)
        aligned = any("\t\t" in line.strip() for line in sample) and (
            len({line.count("\t") for line in sample}) > 1 and " " not in "".join(sample)
        )
        if mixed or aligned or (spaced and re.search(r"\d +\d", sample[0])):
            return WHITESPACE
    return best


def _only_decimal_commas(sample: list[str]) -> bool:
    words = re.split(r"[\s;|]+", " ".join(sample))
    return all(re.fullmatch(r"-?[0-9.]*,[0-9]+", word) for word in words if "," in word)


def _without_remark(line: str) -> str:
    return line.partition(" # ")[0] if " # " in line and '"' not in line else line


def _comments(
    text: str, separator: str, sample: list[str], label: str
) -> tuple[set[str], list[str]]:
    """The lines that are comments, and notes on them. '#metoo,#women' is a tie."""
    if not any(mark in text for mark in ("#", "%", "//")):
        return set(), []
    notes = []
    marked = dict.fromkeys(_MARKED_LINE.findall(text))
    rows = [fields(line, separator) for line in sample]
    width, _ = _usual([len(row) for row in rows])
    shaped = {line: row for line in marked if len(row := fields(line, separator)) == width}
    # A bare '#' before the separator is the name of a column of row numbers.
    data = {line for line, row in shaped.items() if row[0] == "#" and separator != WHITESPACE}
    data |= {line for line, row in shaped.items() if row[0] in MISSING_NUMBER}
    tags = {
        line: row
        for line, row in shaped.items()
        if re.match(r"[#%]\w", row[0]) and line not in data
    }
    firsts = [row[0] for row in rows[1:] if row]
    numbered = firsts and all(_NUMBERS_ONLY.fullmatch(first) for first in firsts)
    if tags and not numbered:
        cells = {cell for row in chain(rows, (row[1:] for row in tags.values())) for cell in row}
        hashtags = any(re.match(r"[#%][^\W\d]", cell) for cell in cells)
        disabled = {line for line, row in tags.items() if row[0][1:] in cells and not hashtags}
        kept = [line for line in tags if line not in disabled]
        remark = text.lstrip("\n").partition("\n")[0]
        if not hashtags and len(kept) == 1 and kept[0] == remark:
            kept = []
        data.update(kept)
        if kept and not hashtags:
            notes.append(
                f"In {label}, read {count(len(kept), 'line')} starting with # or % as data "
                f"({some(kept)}). To make a line a comment, put a space after the mark."
            )
    if skipped := [line for line in tags if line not in data and not text.startswith(line)]:
        notes.append(
            f"In {label}, skipped {count(len(skipped), 'line')} as comments ({some(skipped)})."
        )
    return marked.keys() - data, notes


def _rows(
    text: str, separator: str, comments: set[str], label: str
) -> Iterator[tuple[int, list[str]]]:
    finished = 0  # the line on which the last row ended

    def lines() -> Iterator[str]:
        for number, line in enumerate(_lines(text), 1):
            if comments and number == finished + 1 and line in comments:
                yield ""
            elif separator == WHITESPACE:
                yield _without_remark(line).replace("\t", " ").strip() + "\n"
            else:
                yield line + "\n"
        yield _END

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if row:
                if row[-1].endswith(_END):
                    if row == [_END]:
                        return
                    break
                yield finished + 1, row
            finished = reader.line_num
    except csv.Error:
        pass
    raise DataError(
        f'{label}, line {finished + 1:,}: a quotation mark (") is never closed, or a value is far '
        "too long. Close the quotation, or export the file again if it was cut off."
    )
