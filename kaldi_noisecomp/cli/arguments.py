"""Command lines with Kaldi's habits, built from dataclasses of options."""

from __future__ import annotations

import argparse
import logging
import sys
from collections.abc import Collection, Sequence
from dataclasses import Field, dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from ..errors import NoiseCompError, unknown_name
from ..io.text import encode
from ..settings import Settings, dashed, setting
from .main import COMMANDS, PROGRAM


@dataclass(frozen=True)
class RunOptions(Settings):
    quiet: bool = setting(False, "log only warnings and errors")
    num_threads: int = setting(1, "BLAS threads for each job; on the command line only", low=1)


class Parser(argparse.ArgumentParser):
    """Gives only the options that were set, so that defaults live in their dataclasses alone."""

    def __init__(self, command: str, example: str) -> None:
        summary = COMMANDS[command]
        super().__init__(
            f"{PROGRAM} {command}",
            description=f"{summary[0].upper()}{summary[1:]}.\ne.g.: {PROGRAM} {command} {example}",
            formatter_class=partial(
                argparse.RawDescriptionHelpFormatter, width=100, max_help_position=32
            ),
            allow_abbrev=False,
        )
        self.usage = "%(prog)s [options]"
        self._fields: dict[str, Field[Any]] = {}
        self._classes: list[type[Settings]] = []
        self._tolerated: set[str] | None = None

    def positional(self, name: str, help: str, optional: bool = False) -> None:
        self.usage = f"{self.usage} {f'[<{name}>]' if optional else f'<{name}>'}"
        self.add_argument(name, metavar=f"<{name}>", help=help, nargs="?" if optional else None)

    def options(self, title: str, *classes: type[Settings], omit: Collection[str] = ()) -> None:
        group = self.add_argument_group(title)
        self._classes += classes
        for option in (option for owner in classes for option in fields(owner)):
            name = dashed(option.name)
            if name not in self._fields and name not in omit:
                self._fields[name] = option
                group.add_argument(
                    f"--{name}", dest=name, default=argparse.SUPPRESS, **_presentation(option)
                )

    @property
    def option_classes(self) -> list[type[Settings]]:
        return list(self._classes)

    @property
    def option_names(self) -> list[str]:
        return [*self._fields, *RunOptions.names()]

    def accept_config(self, tolerated: Collection[str]) -> None:
        """`tolerated` keys belong to sibling commands, so that one file can serve them all."""
        self._tolerated = set(tolerated)
        self.add_argument("--config", metavar="YAML", help="file of options; flags override it")

    def parse(self, words: Sequence[str]) -> dict[str, Any]:
        self.options("logging and threads", RunOptions)
        values = vars(self.parse_args(self._in_argparse_form(list(words))))
        if config := values.pop("config", None):
            stored = self._read_config(Path(config))
            values = stored | values | {"config": config, "from-config": stored.keys() - values}
        _start_logging(RunOptions.pick(values).quiet)
        return values

    def error(self, message: str) -> NoReturn:
        raise NoiseCompError(f"{message}. See '{self.prog} --help'.")

    def _in_argparse_form(self, words: list[str]) -> list[str]:
        """A bare boolean flag means true, and takes the next word only if that is true or false."""
        known = [*self._fields, "help", *(["config"] if self._tolerated is not None else [])]
        options: list[str] = []
        positionals: list[str] = []
        while words:
            word = words.pop(0)
            if word == "--":
                positionals, words = positionals + words, []
            elif word in ("-h", "--help"):
                options.append(word)
            elif not word.startswith("--"):
                positionals.append(word)
            else:
                name, equals, value = word[2:].partition("=")
                if (name := dashed(name)) not in known:
                    raise _unknown("option", f"--{name}", [f"--{other}" for other in known])
                if not equals:
                    is_flag = name in self._fields and isinstance(self._fields[name].default, bool)
                    if words and (not is_flag or words[0].lower() in ("true", "false")):
                        value = words.pop(0)
                    elif is_flag:
                        value = "true"
                    else:
                        self.error(f"--{name} needs a value")
                options.append(f"--{name}={value}")
        return [*options, "--", *positionals] if positionals else options

    def _read_config(self, path: Path) -> dict[str, Any]:
        from ..io.yaml_file import read_yaml

        values: dict[str, Any] = {}
        content = read_yaml(path)
        try:
            for key, value in content.items():
                name = dashed(key).lower().removeprefix("--")
                if name in values:
                    raise NoiseCompError(f"duplicate key '{name}'. Keep one.")
                if name in self._fields:
                    values[name] = value
                elif name not in (self._tolerated or ()):
                    raise _unknown("key", key, list(self._fields))
            for owner in self._classes:
                owner.pick(values)
        except NoiseCompError as error:
            raise NoiseCompError(f"{path}: {error}") from error
        return values


def _unknown(kind: str, name: str, valid: list[str]) -> NoiseCompError:
    return unknown_name(kind, name, valid, list_all=False)


def _presentation(option: Field[Any]) -> dict[str, Any]:
    default, choices = option.default, option.metadata["choices"]
    metavar = {bool: "true|false", int: "N", float: "X", str: "TEXT"}[type(default)]
    text = option.metadata["help"]
    if len(choices) > 6:
        metavar, text = "NAME", f"{text}: {', '.join(choices)}"
    elif choices:
        metavar = "|".join(choices)
    if default != "":
        text += f" (default {str(default).lower() if isinstance(default, bool) else default})"
    return {"metavar": metavar, "help": text.replace("%", "%%")}


class _Handler(logging.Handler):
    """Gives each warning once, as a file may be opened many times."""

    def __init__(self) -> None:
        super().__init__()
        self._given: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        level = "warning: " if record.levelno >= logging.WARNING else ""
        if level:
            if record.getMessage() in self._given:
                return
            self._given.add(record.getMessage())
        wipe_bar = "\r\x1b[K" if sys.stderr.isatty() else ""
        sys.stderr.write(f"{wipe_bar}{PROGRAM}: {level}{record.getMessage()}\n")


def _start_logging(quiet: bool) -> None:
    logger = logging.getLogger("kaldi_noisecomp")
    logger.handlers = [_Handler()]
    logger.setLevel(logging.WARNING if quiet else logging.INFO)


def print_text(text: str) -> None:
    """To standard output, with the bytes of users' names as they came."""
    sys.stdout.buffer.write(encode(text) + b"\n")
