"""A value of the input that knows its place, and checks its own type.

Reading an entry stores the typed value back, and asking for a default stores the default, so that
afterwards the tree is the resolved input.
"""

import difflib
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fga_mpi.errors import InputError
from fga_mpi.readers.text import check_name, may_be_thousands, shorten, to_number

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_REQUIRED: Any = object()


def suggestion(word: str, known: Iterable[str]) -> str:
    """The nearest of the known words, and the list of them."""
    known = list(known)
    near = difflib.get_close_matches(word[:100], known, 1, 0.5)
    listed = ", ".join(known[:20]) + (", ..." if len(known) > 20 else "")
    return (f"Did you mean '{near[0]}'? " if near else "") + f"Accepted: {listed}."


@dataclass(eq=False)
class Entry:
    """`value` is None, a scalar, a list of entries or a dict of them. YAML scalars stay text until read."""

    value: Any
    where: str
    key: str
    folder: Path  # what a path in this entry is relative to

    def error(self, message: str) -> InputError:
        return InputError(f"{self.where}: {self.key or 'the input'} {message}")

    def unexpected(self, wanted: str) -> InputError:
        kinds = {dict: "a mapping", list: "a list", type(None): "empty"}
        return self.error(f"is {kinds.get(type(self.value)) or shorten(self.value)}, but must be {wanted}.")

    def child(self, key: str | int, value: Any) -> "Entry":
        name = f"{self.key}[{key}]" if isinstance(key, int) else f"{self.key}.{key}".lstrip(".")
        return Entry(value, self.where, name, self.folder)

    def plain(self) -> Any:
        if isinstance(self.value, dict):
            return {key: entry.plain() for key, entry in self.value.items()}
        return [entry.plain() for entry in self.value] if isinstance(self.value, list) else self.value

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.value, dict)

    @property
    def is_list(self) -> bool:
        return isinstance(self.value, list)

    def allow(self, *keys: str) -> "Entry":
        """Insist on a mapping with no other keys than these."""
        if not self.is_mapping:
            raise self.unexpected(f"a mapping with keys from: {', '.join(keys)}")
        for key, entry in self.value.items():
            if key not in keys:
                hint = "Inside { } or [ ], write decimals with a point." if key.isdigit() else suggestion(key, keys)
                if ":" in key:
                    hint = "Put a space after the colon."
                raise InputError(f"{entry.where}: unknown key {shorten(key)} in {self.key or 'the input'}. {hint}")
        return self

    def __contains__(self, key: str) -> bool:
        return self.is_mapping and key in self.value and self.value[key].value is not None

    def __getitem__(self, key: str) -> "Entry":
        return self.get(key, _REQUIRED)

    def get(self, key: str, default: Any) -> "Entry":
        if not self.is_mapping:
            raise self.unexpected(f"a mapping with the key '{key}'")
        if key not in self:
            if default is _REQUIRED:
                raise self.error(f"needs a value for '{key}'.")
            self.value[key] = self.child(key, default)
        return self.value[key]

    def one_of(self, *keys: str) -> str:
        """The one of these keys that is present."""
        present = [key for key in keys if key in self]
        if len(present) != 1:
            found = f"has {' and '.join(present)}, but takes only" if present else "needs"
            raise self.error(f"{found} one of: {', '.join(keys)}.")
        return present[0]

    def forbid(self, keys: Iterable[str], reason: str) -> None:
        for key in keys:
            if key in self:
                raise self[key].error(reason)

    def items(self, count: int | None = None) -> list["Entry"]:
        """The members of a list. Without a `count`, a single value stands for a list of one."""
        if count is None:
            return self.value if self.is_list else [self]
        if not self.is_list:
            raise self.unexpected(f"a list of {count} values")
        if len(self.value) != count:
            raise self.error(f"has {len(self.value)} values, but must have {count}. Write decimals with a point.")
        return self.value

    def each(self, key: str) -> list["Entry"]:
        """The members of the list under `key`, if there is one."""
        return self[key].items() if key in self else []

    def number(self, low: float = -1e40, high: float = 1e40) -> float:
        value = self.value
        if isinstance(value, str):
            if may_be_thousands(value):
                raise self.error(f"is {shorten(value)}. Write decimals with a point, and thousands with no mark.")
            value = to_number(value.replace("_", ""))
        if isinstance(value, bool) or not isinstance(value, int | float) or not -math.inf < value < math.inf:
            raise self.unexpected("a finite number, with no unit")
        if not low <= value <= high:
            raise self.unexpected(f"at least {low:g}" if value < low else f"at most {high:g}")
        self.value = float(value)
        return self.value

    def positive(self) -> float:
        if self.number() < 1e-30:
            raise self.unexpected("above 0")
        return self.value

    def integer(self, low: int, high: int) -> int:
        if not self.number(low, high).is_integer():
            raise self.unexpected("a whole number")
        self.value = int(self.value)
        return self.value

    def interval(self) -> tuple[float, float]:
        first, last = (entry.number() for entry in self.items(2))
        if last <= first:
            raise self.error(f"is [{first:g}, {last:g}], but the second value must be the larger.")
        return first, last

    def flag(self) -> bool:
        value = _FLAGS.get(self.value.strip().lower()) if isinstance(self.value, str) else self.value
        if not isinstance(value, bool):
            raise self.unexpected("true or false")
        self.value = value
        return value

    def text(self) -> str:
        if isinstance(self.value, bool) or not isinstance(self.value, str | int):
            raise self.unexpected("text")
        self.value = str(self.value).strip()
        return self.value

    def name(self) -> str:
        self.value = check_name(self.text(), self.where)
        return self.value

    def choice(self, options: Sequence[str], synonyms: dict[str, str] | None = None) -> str:
        """One of the options, in any letter case."""
        known = {option.lower(): option for option in options} | (synonyms or {})
        word = self.text().lower()
        if word not in known:
            raise self.error(f"is {shorten(self.value)}, which is unknown. {suggestion(word, options)}")
        self.value = known[word]
        return self.value

    def path(self) -> Path:
        text = self.text()
        if not text or not text.isprintable() or len(text) > 4000:
            raise self.unexpected("the name of a file")
        self.value = os.path.abspath(self.folder / os.path.expanduser(text))
        return Path(self.value)
