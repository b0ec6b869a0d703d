"""YAML files as editors really save them, read into plain values that remember their lines.

Every scalar stays text, for the schema to interpret: a zone called `no` or `010` keeps its name.
"""

import codecs
import difflib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from tilewright.pipeline.errors import ConfigError
from tilewright.pipeline.files import LFS_FIX, explain, is_lfs_pointer

Key = tuple[str | int, ...]

_BACKSLASH_FIX = "Inside double quotes a backslash starts an escape: use forward slashes or single quotes."
_MOST_VALUES = 200_000


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else all of them."""
    by_case = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(word.casefold(), by_case, 1)
    return f"Did you mean '{by_case[near[0]]}'?" if near else f"Choose from: {', '.join(by_case.values())}."


def _decode(path: Path, data: bytes) -> str:
    if is_lfs_pointer(data):
        raise ConfigError(f"{path}: this is a Git LFS pointer, not the file. {LFS_FIX}")
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8"
    try:
        return data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ConfigError(
            f"{path}:{line}: this line is not {encoding.upper()} text. Save the file as UTF-8."
        ) from error


def _syntax_error(path: Path, text: str, error: yaml.YAMLError) -> ConfigError:
    mark = getattr(error, "problem_mark", None)
    number = mark.line + 1 if mark else text.count("\n", 0, getattr(error, "position", 0)) + 1
    line = "".join(text.splitlines()[number - 1 : number])
    context = getattr(error, "context", None) or ""
    problem = getattr(error, "problem", None) or getattr(error, "reason", "unreadable")
    if "\t" in line:
        fix = "Use spaces, not tabs."
    elif "double-quoted" in context and "\\" in line:
        fix = _BACKSLASH_FIX
    elif "alias" in context + problem:
        fix = "Put a pattern that starts with * in quotes."
    else:
        fix = "Check the indentation, quotes and colons on and above this line."
    return ConfigError(f"{path}:{number}: not valid YAML ({f'{context} {problem}'.strip()}). {fix}")


@dataclass
class YamlFile:
    path: Path
    value: Any = None
    _lines: dict[Key, int] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> "YamlFile":
        try:
            text = _decode(path, path.read_bytes())
        except OSError as error:
            raise ConfigError(explain(error)) from error
        # Pasting from a web page or a chat brings no-break spaces, which YAML takes for part of a key.
        text = re.sub(r"(?m)(^|(?<=:))[ \xa0]+", lambda match: " " * len(match[0]), text)
        text = re.sub(r"(?m)(?<![ \t])[ \t]++(?=\r?$)", "", text)
        file = cls(path)
        try:
            node = yaml.compose(text, yaml.SafeLoader)
            file.value = None if node is None else file._convert(node, ())
        except yaml.YAMLError as error:
            raise _syntax_error(path, text, error) from error
        except RecursionError as error:
            raise ConfigError(f"{path}: an alias contains itself, or values nest too deeply. Simplify it.") from error
        return file

    def place(self, key: Sequence[str | int]) -> str:
        """`file:line: zones.swamp.strength`, at the nearest line that the file has."""
        known = [self._lines[tuple(key[:n])] for n in range(len(key) + 1) if tuple(key[:n]) in self._lines]
        dotted = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")
        return f"{self.path}:{known[-1] if known else 1}{f': {dotted}' if dotted else ''}"

    def describe(self, key: Sequence[str | int], message: str) -> str:
        return f"{self.place(key)}: {message}"

    def error(self, key: Sequence[str | int], message: str) -> ConfigError:
        return ConfigError(self.describe(key, message))

    def _convert(self, node: yaml.Node, key: Key) -> Any:
        self._lines.setdefault(key, node.start_mark.line + 1)
        if len(self._lines) > _MOST_VALUES:
            raise ConfigError(f"{self.path}: its aliases expand to too many values. Use `defaults` instead.")
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*key, index)) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._convert_mapping(node, key)
        if node.tag.endswith(":null"):
            return None
        if getattr(node, "style", None) == '"' and re.search("[\x00-\x1f\x85\xa0\u2028\u2029]", node.value):
            raise self.error(key, f"{node.value!r} holds a control character. {_BACKSLASH_FIX}")
        if re.fullmatch("[\u201c\u2018].*[\u201d\u2019]", node.value):
            raise self.error(key, f"{node.value} is in curly quotes. Use straight ones.")
        return node.value.strip()

    def _convert_mapping(self, node: yaml.MappingNode, key: Key) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for name_node, value_node in node.value:
            if not isinstance(name_node, yaml.ScalarNode):
                raise self.error(key, "a key must be plain text. Remove the brackets around it.")
            name = name_node.value
            first = self._lines.get((*key, name))
            self._lines[(*key, name)] = name_node.start_mark.line + 1
            if name in own:
                raise self.error((*key, name), f"duplicate key, first given on line {first}. Remove one of them.")
            value = self._convert(value_node, (*key, name))
            if name != "<<":
                own[name] = value
                continue
            for part in value if isinstance(value, list) else [value]:
                if not isinstance(part, dict):
                    raise self.error((*key, name), "only a set of keys can be merged. Point the alias at one.")
                merged = part | merged
        return merged | own
