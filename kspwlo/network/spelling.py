"""When two spellings are the same name or the same id, and which names are like one that was typed."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

from kspwlo.files.numerals import composed, readings
from kspwlo.network.core import Network

# Letters that Unicode does not split into a plain letter and an accent.
_PLAIN = str.maketrans({"ħ": "h", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "ı": "i", "æ": "ae", "œ": "oe", "þ": "th"})
_WITHOUT_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_ACCENTS = re.compile("[\u0300-\u036f]")
_BETWEEN_WORDS = re.compile(r"""[\s\-‐–—.,:;'’`"“”„«»/()]+""")
_SHORTENED_INSIDE = re.compile(r"\b([a-z])\.(le|z?za|so|go|ta)\b")  # as in the Italian "V.le"

# Each group counts as its first word.
_SYNONYMS = (
    "st street saint sankt", "road rd", "avenue ave av avenida avda", "boulevard blvd bd", "lane ln", "square sq",
    "dr drive doctor doktor", "north n", "south s", "east e", "west w", "northeast ne", "northwest nw",
    "southeast se", "southwest sw", "platz place pl", "hauptbahnhof hbf", "bahnhof bhf bf", "viale vle",
    "piazza pza pzza", "piazzale ple", "corso cso", "largo lgo", "porta pta",
)  # fmt: skip
_IN_FULL = {word: group.split()[0] for group in _SYNONYMS for word in group.split()}
_ENDINGS = {"str": "strasse", "pl": "platz"}


def plain_words(text: str) -> list[str]:
    """Without case, accents and punctuation."""
    letters = _ACCENTS.sub("", unicodedata.normalize("NFKD", text.casefold())).translate(_PLAIN)
    return [word for word in _BETWEEN_WORDS.split(_SHORTENED_INSIDE.sub(r"\1\2", letters)) if word]


def key_of(text: str) -> str:
    """The same for "Jakobstraße", "JAKOBSTR." and "Jakob-Strasse"."""
    return "".join(map(_in_full, plain_words(text)))


def keys_of(name: str) -> set[str]:
    """The keys that find a name. Whoever has no ü types u or ue."""
    lower = unicodedata.normalize("NFC", name.casefold())
    return set(map(key_of, {lower, lower.translate(_WITHOUT_UMLAUTS)}))


def _in_full(word: str) -> str:
    if word in _IN_FULL:
        return _IN_FULL[word]
    for short, full in _ENDINGS.items():
        if word.endswith(short):
            return word.removesuffix(short) + full
    return word


class Spellings:
    """Names, to be searched by a part or by a misspelling."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names: dict[str, list[str]] = {}
        for name in sorted(set(names)):
            self._names.setdefault(" ".join(plain_words(name)), []).append(name)
        self._keys = {plain: key_of(plain) for plain in self._names}
        self._spelt_as: dict[str, list[str]] = {}
        for plain, key in self._keys.items():
            self._spelt_as.setdefault(key, []).append(plain)

    def like(self, text: str, count: int) -> list[str]:
        """The names that hold all the words of `text`, or else those spelt most like it. The best comes first."""
        words = plain_words(text)
        if not words:
            return []
        wanted = " ".join(words)
        key = key_of(text)

        def unlikeness(plain: str) -> tuple[bool, bool, bool, int, str]:
            has_whole_words = set(words) <= set(plain.split())
            return self._keys[plain] != key, not has_whole_words, not plain.startswith(wanted), len(plain), plain

        holding = list(self._keys)
        for word in words:
            holding = [plain for plain in holding if word in plain]
        holding = list(dict.fromkeys([*holding, *self._spelt_as.get(key, ())]))
        found = sorted(holding, key=unlikeness) or difflib.get_close_matches(wanted, self._names, count, cutoff=0.75)
        names = [name for plain in found for name in self._names[plain]]
        typed = unicodedata.normalize("NFC", text.strip())
        names.sort(key=lambda name: (name != text, name != typed, name.casefold() != typed.casefold()))
        return names[:count]


def spelt_node(network: Network, value: Any, as_number: Callable[[], float | None] | None = None) -> Any:
    """The id that `value` means: "17" and "17.0" for 17, and 17 for "17". Without one, `value` as it would be typed."""
    if value in network:
        return value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    by_text = network.derived("ids by text", lambda: {composed(str(node)): node for node in network.nodes})
    text = composed(str(value).strip())
    if text in by_text:
        return by_text[text]
    if re.fullmatch(r"[+-]?[0-9]{1,30}", text):
        return by_text.get(str(int(text)), int(text))
    if isinstance(value, str) and not _has_lost_digits(text):
        number = as_number() if as_number else readings(text).get(".")
        if number is not None and number.is_integer() and abs(number) < 2**53:
            return by_text.get(str(int(number)), int(number))
    return value


def _has_lost_digits(text: str) -> bool:
    """A spreadsheet's 1.23457E+09 has, and must not match an id by chance. NumPy's 1.700000e+01 has not."""
    whole = re.fullmatch(r"[0-9](?:[.,]([0-9]*))?e\+?([0-9]{1,2})", text.lower())
    return len(whole[1] or "") < int(whole[2]) if whole else "e" in text.lower()
