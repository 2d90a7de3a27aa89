"""What a log's records look like, and which other lines may be the pieces of one."""

import re
from collections import Counter
from collections.abc import Sequence

from ...spec.input_settings import InputSettings
from ..captures.delimited.titles import is_count_title, is_time_title
from ..mapping.name_clues import Clue, clue_of
from ..tables.kinds import is_word_title
from ..tables.leg_columns import titles_a_leg

_PAIR = re.compile(
    r'(?:"([^"\\]{1,80})"\s*:\s*|(?<![\w.])([^\W\d]\w{0,80})(?: ?= ?|: (?=[-+]?\d)))'
    r'"?([^\s,;"={}\[\]()]+)'
)
LAYOUTS = _LOG, _JSON_LINES = "log", "JSON Lines"
_FAULT = re.compile(r"(?i)\b(?:desat\w*|trip(?:ped)?|over-?current|shoot-?through)\b(?!\W{1,3}0\b)")
FAULT_STEMS = ("desat", "trip", "current", "through")  # a quick test ahead of _FAULT
_UNIT = re.compile(r" [pnuµm]?s\b(?!\s*[=:])")
_VALUE = re.compile(r"0[xX][\da-fA-F]*|0[bB][01]*|[-+]?\d+(?:\.\d*)?")
_LOSS = re.compile(r"(?i)\b(?:dropped|overrun|(?:buffer|fifo|log|queue) (?:overflow|full)|lost)\b")


def pairs_in(line: str) -> list[re.Match[str]]:
    return list(_PAIR.finditer(line))


def _key(pair: re.Match[str]) -> str:
    return pair[1] or pair[2]


def _is_time(key: str, settings: InputSettings) -> bool:
    return key == settings.time_column or is_time_title(key) or is_count_title(key)


def _bears_on_gates(key: str) -> bool:
    return (len(key) > 1 and titles_a_leg(key)) or clue_of(key) in (Clue.GATE, Clue.FAULT)


def _shape(line: str) -> str:
    return " ".join(_VALUE.sub("0", line).split())


class RecordForm:
    """The records that `line_pattern` describes."""

    layout = _LOG

    def __init__(self, pattern: re.Pattern[str], sample: Sequence[str]) -> None:
        self.pattern = pattern
        self.titles = sorted(pattern.groupindex, key=pattern.groupindex.__getitem__)
        self.groups = [pattern.groupindex[title] for title in self.titles]
        self._learn(records := [found for line in sample if (found := pattern.search(line))])
        self.unread_keys = {
            _key(pair): None
            for found in records
            for pair in pairs_in(found.string)
            if _bears_on_gates(_key(pair))
            and not any(
                found.start(g) < pair.end() and pair.start() < found.end(g) for g in self.groups
            )
        }

    def _learn(self, records: Sequence[re.Match[str]]) -> None:
        self._shapes = {_shape(found.string) for found in records[:200]}
        self.anchor: re.Pattern[str] | None = None  # the text before a record's gates
        for found in records[:1]:
            starts = [found.start(), *map(found.end, self.groups)]
            pieces = [
                (not is_time_title(title), found.string[start : found.start(group)], group)
                for title, start, group in zip(self.titles, starts, self.groups, strict=False)
            ]
            usable = [
                (rank, re.split(r"\d", text)[-1][-24:], group) for rank, text, group in pieces
            ]
            usable = [piece for piece in usable if re.search("[^\\W\\d]{2}", piece[1])]
            if usable:
                _, text, group = max(usable, key=lambda piece: piece[0])
                is_number = _VALUE.match(found[group] or "")
                self.anchor = re.compile(
                    re.escape(text.lstrip()) + (r"[-+\d]" if is_number else "")
                )

    @property
    def header(self) -> list[str]:
        return self.titles

    def cells_of(self, line: str) -> list[str] | None:
        """For a line that `pattern` does not match."""
        return None

    def has_more(self, record: re.Match[str]) -> bool:
        """Whether the rest of its line holds another record."""
        return bool(self.pattern.search(record.string, max(record.end(), 1)))

    def is_torn(self, line: str) -> bool:
        if _LOSS.search(line) or (self.anchor and self.anchor.search(line)):
            return True
        shape = _shape(line)
        tail = _shape(re.sub(r"^[\da-fA-FxX]+\b", "0", line.strip()))
        return (len(shape) > 2 or shape == "0") and any(
            whole.startswith(shape) or whole.endswith((shape, tail)) for whole in self._shapes
        )

    def tells_of_fault(self, record: re.Match[str]) -> bool:
        """In words that are neither a key nor the cell of a column."""
        cells = [record[group] or "" for group in self.groups]
        words = _FAULT.finditer(_PAIR.sub(" ", record.string))
        return any(word[0] not in self.titles and word[0] not in cells for word in words)

    def is_event(self, line: str) -> bool:
        """Whether a line among the records tells of a fault, or of other gates."""
        return bool(_FAULT.search(line)) or any(
            (is_word_title(_key(pair)) and _VALUE.fullmatch(pair[3]) and len(pair[3]) > 1)
            or (clue_of(_key(pair)) in (Clue.GATE, Clue.FAULT) and pair[3] in ("1", "true"))
            for pair in pairs_in(line)
        )


class KeyedForm(RecordForm):
    """Records of key=value pairs, or JSON objects."""

    def __init__(self, records: Sequence[list[re.Match[str]]], settings: InputSettings) -> None:
        self._settings = settings
        self.unread_keys = {}
        first = records[0]
        line = first[0].string
        self.layout = _JSON_LINES if first[0][1] else _LOG
        self.titles = list(map(_key, first))
        self.groups = list(range(1, len(first) + 1))
        # A value that is padded to a fixed width was cut if it is shorter.
        self._widths = [
            _fixed_width([record[i][3] for record in records]) for i in range(len(first))
        ]
        # As in "t=120 ns".
        units = [(_UNIT.match(line, pair.end()) or [""])[0] for pair in first]
        self._units = units
        starts = [first[0].start(), *(pair.end() for pair in first)]
        fields = (
            re.escape(line[start : pair.start(3)])
            + rf'([^\s,;"={{}}\[\]()]{f"{{{width},}}" if width else "+"})'
            for start, pair, width in zip(starts, first, self._widths, strict=False)
        )
        # Most records are just like the first, and one expression reads those quickly.
        self.pattern = re.compile(rf'^[^="]*?(?<![\w.]){"".join(fields)}"?{units[-1]}[^=":]*$')
        self._learn([found for own in records if (found := self.pattern.search(own[0].string))])

    @property
    def header(self) -> list[str]:
        pairs = zip(self.titles, self._units, strict=True)
        return [f"{title} [{unit.strip()}]" if unit else title for title, unit in pairs]

    def cells_of(self, line: str) -> list[str] | None:
        pairs = pairs_in(line)
        values = {_key(pair): pair[3] for pair in pairs}
        cells = [values.get(title, "") for title in self.titles]
        is_whole = all(len(c) >= max(w, 1) for c, w in zip(cells, self._widths, strict=True))
        is_whole &= all(cell + unit in line for cell, unit in zip(cells, self._units, strict=True))
        has_more = any(map(_bears_on_gates, values.keys() - set(self.titles)))
        return cells if is_whole and len(values) == len(pairs) and not has_more else None

    def is_torn(self, line: str) -> bool:
        keys = list(map(_key, pairs_in(line)))
        times = [key for key in keys if key in self.titles and _is_time(key, self._settings)]
        gates = [key for key in keys if _bears_on_gates(key) and (times or key in self.titles)]
        own = set(self.titles) - set(times)
        is_part = bool(times) and (keys == times or not own.isdisjoint(keys))
        return bool(gates) or is_part or super().is_torn(line)


def _fixed_width(values: Sequence[str]) -> int:
    lengths = Counter(map(len, values)).most_common(1)[0]
    is_padded = any(re.match("0[bx]?0|0[01]", value) for value in values)
    is_bits = all(re.fullmatch(r"0x[\da-fA-F]+|(?:0b)?[01]+", value) for value in values)
    return lengths[0] if is_padded and is_bits and lengths[1] >= 0.75 * len(values) else 0


def keyed_form(sample: Sequence[str], settings: InputSettings) -> KeyedForm | None:
    """The commonest set of keys that has a time. One with gates in it goes first."""
    by_keys: dict[tuple[str, ...], list[list[re.Match[str]]]] = {}
    for line in sample:
        pairs = pairs_in(line[:2000])
        keys = tuple(map(_key, pairs))
        if 1 < len(set(keys)) == len(keys):
            by_keys.setdefault(keys, []).append(pairs)
    ranks = {
        keys: (any(map(_bears_on_gates, keys)), len(records))
        for keys, records in by_keys.items()
        if any(_is_time(key, settings) for key in keys) and len(records) > 1
    }
    best = max(ranks, key=ranks.__getitem__, default=None)
    if best is None or not (ranks[best][0] or 3 * ranks[best][1] > len(sample)):
        return None
    return KeyedForm(by_keys[best][:500], settings)
