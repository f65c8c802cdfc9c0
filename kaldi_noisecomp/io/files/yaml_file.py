"""This module reads YAML as plain dictionaries, lists and strings.

Scalars stay strings, for the option that takes them to convert: YAML's own guesses would turn
the phone list `1:2:3` into 3723 and a model named `no` into false. Tags are refused.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import yaml

from kaldi_noisecomp.base.errors import NoiseCompError

from .text import UNDECODED, read_text

_NOT_UTF8 = "\N{REPLACEMENT CHARACTER}"
_MAX_NODES = 100_000  # aliases can multiply a small file


def read_yaml(path: Path) -> dict[str, Any]:
    """Read a YAML file whose top level is a mapping. Scalars stay strings, and nulls are None."""
    text = _tidied(read_text(path))
    try:
        for event in yaml.parse(text, yaml.BaseLoader):
            if getattr(event, "tag", None):
                raise _error(path, event, "YAML tags are not allowed. Write a plain value.")
        root = yaml.compose(text, yaml.BaseLoader)
        content = _Builder(path).build(root) if root is not None else None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        remedy = "Indent with spaces." if "\\t" in str(error.problem) else "Correct the YAML."
        raise NoiseCompError(f"{path}{line}: {error.problem}. {remedy}") from error
    except yaml.reader.ReaderError as error:
        number = text.count("\n", 0, error.position) + 1
        raise NoiseCompError(
            f"{path}, line {number}: a control character. Remove it, and save the file as UTF-8."
        ) from error
    except (RecursionError, ValueError, OverflowError) as error:
        raise NoiseCompError(f"{path} is nested too deeply or has a bad escape.") from error
    if content is not None and not isinstance(content, dict):
        raise NoiseCompError(f"{path} must hold lines of 'name: value'.")
    return content or {}


def _tidied(text: str) -> str:
    """Remove the code fences and stray spaces that pasting from a web page leaves in YAML.

    Bytes that are not UTF-8 become `_NOT_UTF8`, which passes in a comment and is refused in a
    value.
    """
    text = re.sub(r"(?m)^```\w*[ \t]*$|[ \t\xa0]+$", "", text)
    text = re.sub(r"(?m)^[ \xa0]+|(?<=[:-])\xa0", lambda spaces: " " * len(spaces[0]), text)
    return UNDECODED.sub(_NOT_UTF8, text)


def _error(path: Path, node: Any, problem: str) -> NoiseCompError:
    return NoiseCompError(f"{path}, line {node.start_mark.line + 1}: {problem}")


class _Builder:
    """A _Builder turns YAML nodes into plain values, refusing duplicate keys and too many nodes."""

    def __init__(self, path: Path) -> None:
        self._path, self._nodes = path, 0

    def build(self, node: yaml.Node) -> Any:
        self._nodes += 1
        if self._nodes > _MAX_NODES:
            raise _error(self._path, node, f"more than {_MAX_NODES} values. Use fewer aliases.")
        if isinstance(node, yaml.ScalarNode):
            if _NOT_UTF8 in node.value:
                raise _error(self._path, node, "this text is not UTF-8. Save the file as UTF-8.")
            return (
                None if not node.style and node.value in ("", "~", "null") else node.value.strip()
            )
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item) for item in node.value]
        merged: dict[str, Any] = {}
        explicit: dict[str, Any] = {}
        for key_node, value_node in node.value:
            key, value = self.build(key_node), self.build(value_node)
            if not isinstance(key, str) or key in explicit:
                raise _error(self._path, key_node, f"invalid or duplicate key {key!r}. Keep one.")
            if key == "<<" and isinstance(value, dict):
                merged |= value
            else:
                explicit[key] = value
        return merged | explicit
