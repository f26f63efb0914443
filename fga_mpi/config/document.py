"""YAML text, Python mappings and command-line overrides, to a tree of entries."""

import datetime
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from fga_mpi.config.entry import Entry
from fga_mpi.errors import InputError
from fga_mpi.readers.text import read_text, shorten

MAX_BYTES = 8 * 2**20
MAX_DEPTH = 20
MAX_VALUES = 500_000  # with every alias expanded

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_CURLY_QUOTES = str.maketrans("\u201c\u201d\u2018\u2019", "\"\"''")


class _Builder:
    """Builds from parser events, since yaml.load forgets lines, hides duplicate keys and has no limits."""

    def __init__(self, label: str, numbered: bool = True) -> None:
        self.label, self.numbered = label, numbered
        self.count = 0
        self.anchors: dict[str, tuple[Entry, int]] = {}

    def where(self, mark: Any) -> str:
        return f"{self.label}:{mark.line + 1}" if self.numbered and mark else self.label

    def spend(self, count: int, depth: int, where: str) -> None:
        self.count += count
        if depth > MAX_DEPTH:
            raise InputError(f"{where}: nested deeper than the limit of {MAX_DEPTH} levels.")
        if self.count > MAX_VALUES:
            raise InputError(f"{where}: over the limit of {MAX_VALUES} values, aliases expanded. Put lists in files.")

    def parse(self, text: str, into: Entry) -> Entry:
        events = yaml.parse(text, _LOADER)
        try:
            for event in events:
                if isinstance(event, yaml.NodeEvent):
                    found = self.build(event, events, into.child("", None), 0)
                    if found.value is not None and into.value is not None:
                        raise InputError(f"{found.where}: a second YAML document starts here. Keep one to a file.")
                    into = into if found.value is None else found
        except yaml.YAMLError as error:
            problem = getattr(error, "problem", None) or str(error).splitlines()[0]
            start = getattr(error, "context_mark", None)
            context = f" ({error.context} that starts on line {start.line + 1})" if start else ""  # type: ignore[attr-defined]
            where = self.where(getattr(error, "problem_mark", None))
            raise InputError(f"{where}: not valid YAML: {problem}{context}. Check indents and brackets.") from None
        return into

    def build(self, event: Any, events: Iterator[Any], entry: Entry, depth: int) -> Entry:
        entry.where, before = self.where(event.start_mark), self.count
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError(f"{entry.where}: the alias *{event.anchor} has no complete anchor before it.")
            original, size = self.anchors[event.anchor]
            self.spend(size, depth, entry.where)
            return _Builder(self.label).adopt(original.plain(), entry, depth)
        self.spend(1, depth, entry.where)
        if event.tag and not re.fullmatch(r"tag:yaml.org,2002:(str|int|float|bool|seq|map|python/tuple)", event.tag):
            raise InputError(f"{entry.where}: the YAML tag {shorten(event.tag)} is not accepted. Write a plain value.")
        if isinstance(event, yaml.ScalarEvent):
            entry.value = None if not event.style and event.value.lower() in ("", "~", "null") else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            entry.value = []
            while not isinstance(member := next(events), yaml.SequenceEndEvent):
                entry.value.append(self.build(member, events, entry.child(len(entry.value), None), depth + 1))
        else:
            self.build_mapping(events, entry, depth)
        if event.anchor:
            self.anchors[event.anchor] = entry, self.count - before
        return entry

    def build_mapping(self, events: Iterator[Any], entry: Entry, depth: int) -> None:
        entry.value = {}
        while not isinstance(event := next(events), yaml.MappingEndEvent):
            where = self.where(event.start_mark)
            if not isinstance(event, yaml.ScalarEvent):
                raise InputError(f"{where}: a key must be a word.")
            key = _fresh_key(entry, event.value, where)
            entry.value[key] = self.build(next(events), events, entry.child(key, None), depth + 1)
            entry.value[key].where = where
        for merged in entry.value.pop("<<").items() if "<<" in entry.value else ():
            if not merged.is_mapping:
                raise merged.unexpected("a mapping to merge")
            for key, inherited in merged.value.items():
                if key not in entry.value:
                    entry.value[key] = _Builder(self.label).adopt(inherited.plain(), entry.child(key, None), depth + 1)

    def adopt(self, value: Any, entry: Entry, depth: int = 0) -> Entry:
        """Fill `entry` with a copy of Python data."""
        self.spend(1, depth, entry.where)
        value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        if isinstance(value, Mapping):
            entry.value = {}
            for word, member in value.items():
                key = _fresh_key(entry, str(word), entry.where)
                entry.value[key] = self.adopt(member, entry.child(key, None), depth + 1)
        elif isinstance(value, list | tuple | range):
            entry.value = [self.adopt(member, entry.child(i, None), depth + 1) for i, member in enumerate(value)]
        else:
            entry.value = str(value) if isinstance(value, os.PathLike | datetime.date) else value
        return entry


def _fresh_key(mapping: Entry, word: str, where: str) -> str:
    key = word.strip().lower()
    if key in mapping.value:
        raise InputError(f"{where}: duplicate key {shorten(word)}, first at {mapping.value[key].where}. Keep one.")
    return key


def read_spellings(path: Path) -> list[str]:
    """The file's text. YAML forbids tabs as indents, so with tabs there is one text for each usual width."""
    text = read_text(path, MAX_BYTES).translate(_CURLY_QUOTES)
    if "\t" not in text:
        return [text]
    # Most likely, a tab is wider than any indent that was left as spaces.
    spaces = max(map(len, re.findall(r"^\t*( *)[^\s#]", text, re.MULTILINE)), default=0)
    return [text.expandtabs(width) for width in sorted((2, 4, 8), key=lambda width: width <= spaces)]


def from_text(text: str, path: Path) -> Entry:
    return _Builder(str(path)).parse(text, Entry(None, str(path), "", path.absolute().parent))


def from_mapping(mapping: Mapping[str, Any]) -> Entry:
    return _Builder("input").adopt(mapping, Entry(None, "input", "", Path.cwd()))


def apply_override(root: Entry, override: str) -> None:
    """Apply `key.path=value`. In a list, a step is a member's name or its index from 0. null removes a key."""
    label = f"--set {shorten(override)}"
    path, equals, text = override.partition("=")
    steps = re.findall(r"[^.\[\]\s]+", path)
    if not equals or not 0 < len(steps) <= MAX_DEPTH:
        raise InputError(f"{label}: expected key.path=value, such as solver.tolerance=0.02.")
    parent = entry = root
    for step in steps:
        parent, entry = entry, _descend(entry, step, label)
    builder = _Builder(label, numbered=False)
    value = builder.parse(text, Entry(None, label, "", Path.cwd())).plain()
    entry.where, entry.folder = label, Path.cwd()
    builder.adopt(value, entry, len(steps))
    if value is None and parent.is_mapping:
        del parent.value[steps[-1].lower()]


def _descend(entry: Entry, step: str, label: str) -> Entry:
    if entry.is_list:
        for member in entry.value:
            if "name" in member and str(member["name"].value) == step:
                return member
        if re.fullmatch(r"\d{1,9}", step) and int(step) < len(entry.value):
            return entry.value[int(step)]
        last = len(entry.value) - 1
        raise InputError(f"{label}: {entry.key} has no member {shorten(step)}. Give a name, or an index 0 to {last}.")
    if entry.value is None:
        entry.value = {}
    if not entry.is_mapping:
        raise InputError(f"{label}: {entry.key} is a single value, with no key {shorten(step)} in it.")
    if step.lower() not in entry.value:
        entry.value[step.lower()] = entry.child(step.lower(), None)
        entry.value[step.lower()].where = label
    return entry.value[step.lower()]
