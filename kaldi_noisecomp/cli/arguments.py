"""This module builds command-line parsers with Kaldi's habits from dataclasses of options."""

from __future__ import annotations

import argparse
import logging
import sys
from collections.abc import Callable, Collection, Sequence
from dataclasses import Field, dataclass, fields
from functools import cache, partial
from itertools import takewhile, zip_longest
from pathlib import Path
from typing import Any, NoReturn

from kaldi_noisecomp.base.errors import NoiseCompError, unknown_name
from kaldi_noisecomp.base.settings import Settings, dashed, setting
from kaldi_noisecomp.compensation.methods.registry import DEFAULT_METHOD, method_named
from kaldi_noisecomp.io.files.text import encode

from .main import COMMANDS, PROGRAM
from .mfa_flags import in_our_flags

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LoggingOptions(Settings):
    """LoggingOptions holds the options for logging and threads, which every subcommand takes."""

    quiet: bool = setting(False, "log only warnings and errors")
    num_threads: int = setting(1, "BLAS threads for each job; on the command line only", low=1)


class Parser:
    """A Parser reads one subcommand's arguments, and its options from flags or a YAML file.

    It returns only the options that were set, so that defaults live in their dataclasses alone.

    Where some options are deferred, `--help` shows only the `common` ones and `--help-all` all.
    """

    def __init__(self, command: str, example: str) -> None:
        self.prog, summary = f"{PROGRAM} {command}", COMMANDS[command]
        self._description = f"{summary[0].upper()}{summary[1:]}.\ne.g.: {self.prog} {example}"
        self.common: list[str] = []
        self._positionals: list[tuple[str, str, bool]] = []
        self._fields: dict[str, Field[Any]] = {}
        self._titles: dict[str, str] = {}
        self._classes: list[type[Settings]] = []
        self._deferred: list[Callable[[Parser], None]] = []
        self._tolerated: Callable[[object], Collection[str]] | None = None
        self.takes_mfa_flags = False
        self.method: object = DEFAULT_METHOD
        """The method that the words being parsed choose, whose own options are deferred ones."""

    def positional(self, name: str, help: str, optional: bool = False) -> None:
        self._positionals.append((name, help, optional))

    def options(self, title: str, *classes: type[Settings], omit: Collection[str] = ()) -> None:
        """Add the fields of `classes` as options under a `title`, less those to `omit`."""
        self._classes += classes
        for option in (option for owner in classes for option in fields(owner)):
            name = dashed(option.name)
            if name not in self._fields and name not in omit:
                self._fields[name], self._titles[name] = option, title

    def defer(self, add_options: Callable[[Parser], None]) -> None:
        """Put off adding options that are slow to import, so that `--help` can leave them out."""
        self._deferred.append(add_options)

    def accept_config(self, tolerated: Callable[[object], Collection[str]]) -> None:
        """Accept `--config`, a YAML file of options, and ignore the `tolerated` keys in it.

        Those keys belong to sibling commands, so that one file can serve them all. They depend
        on the method.
        """
        self._tolerated = tolerated

    @property
    def option_classes(self) -> list[type[Settings]]:
        self._complete()
        return list(self._classes)

    @property
    def option_names(self) -> list[str]:
        self._complete()
        return list(self._fields)

    def is_boolean(self, name: str) -> bool:
        """Tell whether an option means true when it stands alone."""
        return name in self._fields and bool(self._fields[name].metadata["is_flag"])

    def parse(self, words: Sequence[str]) -> dict[str, Any]:
        """Return the arguments and the options that were set, by dashed name, and start logging.

        With `--config`, the key `from-config` holds the names that only the file set.
        """
        options = list(takewhile("--".__ne__, words))
        flags = set(options)
        if self._deferred and flags & {"-h", "--help"} and "--help-all" not in flags:
            self._argparse(only_common=True).parse_args(["--help"])
        content: dict[str, Any] = {}
        if self._tolerated:
            if config := last_value(options, "--config"):
                from kaldi_noisecomp.io.files.yaml_file import read_yaml

                content = read_yaml(Path(config))
            named = last_value(options, "--method") or _method_in(content, config)
            self.method = named or self.method
        self._complete()
        notes: list[str] = []
        if self.takes_mfa_flags:
            words, notes = in_our_flags(words, self._fields)
        wants_help = flags & {"-h", "--help", "--help-all"}
        arguments = ["--help"] if wants_help else self._in_argparse_form(list(words))
        values = vars(self._argparse().parse_args(arguments))
        if config := values.pop("config", None):
            stored = self._checked_config(content, config)
            values = stored | values | {"config": config, "from-config": stored.keys() - values}
        _start_logging(LoggingOptions.pick(values).quiet)
        for note in notes:
            log.info("%s", note)
        return values

    def error(self, message: str) -> NoReturn:
        raise NoiseCompError(f"{message}. See '{self.prog} --help'.")

    def _complete(self) -> None:
        """Add the deferred options, and those for logging and threads."""
        while self._deferred:
            self._deferred.pop(0)(self)
        self.options("logging and threads", LoggingOptions)

    def _argparse(self, only_common: bool = False) -> argparse.ArgumentParser:
        names = (
            f"[<{name}>]" if optional else f"<{name}>" for name, _, optional in self._positionals
        )
        parser = argparse.ArgumentParser(
            self.prog,
            " ".join(["%(prog)s [options]", *names]),
            self._description,
            "--help-all shows every option, those of each method too." if only_common else None,
            formatter_class=partial(
                argparse.RawDescriptionHelpFormatter, width=100, max_help_position=32
            ),
            allow_abbrev=False,
        )
        parser.error = self.error  # type: ignore[method-assign]
        for name, help, optional in self._positionals:
            parser.add_argument(
                name, metavar=f"<{name}>", help=help, nargs="?" if optional else None
            )
        if self._tolerated:
            parser.add_argument(
                "--config", metavar="YAML", help="file of options; flags override it"
            )
        group = cache(parser.add_argument_group)
        for name in self.common if only_common else self._fields:
            (parser if only_common else group(self._titles[name])).add_argument(
                f"--{name}",
                dest=name,
                default=argparse.SUPPRESS,
                **_presentation(self._fields[name]),
            )
        return parser

    def _in_argparse_form(self, words: list[str]) -> list[str]:
        """Rewrite each option as `--name=value`, before the positionals, and refuse unknown ones.

        A bare boolean flag means true, and takes the next word only if that is one of its values.
        """
        known = [
            *self._fields,
            "help",
            "help-all",
            *(["config"] if self._tolerated is not None else []),
        ]
        options: list[str] = []
        positionals: list[str] = []
        while words:
            word = words.pop(0)
            if word == "--":
                positionals, words = positionals + words, []
            elif not word.startswith("--"):
                positionals.append(word)
            else:
                name, equals, value = word[2:].partition("=")
                if (name := dashed(name)) not in known:
                    raise _unknown("option", f"--{name}", [f"--{other}" for other in known])
                if not equals:
                    is_flag = self.is_boolean(name)
                    if words and (not is_flag or words[0].lower() in self._flag_values(name)):
                        value = words.pop(0)
                    elif is_flag:
                        value = "true"
                    else:
                        self.error(f"--{name} needs a value")
                options.append(f"--{name}={value}")
        return [*options, "--", *positionals] if positionals else options

    def _flag_values(self, name: str) -> tuple[str, ...]:
        return ("true", "false", *self._fields[name].metadata["choices"])

    def _checked_config(self, content: dict[str, Any], path: str) -> dict[str, Any]:
        """Check and return the values that a YAML file gives to this command's options."""
        values: dict[str, Any] = {}
        try:
            for key, value in content.items():
                name = _key_name(key)
                if name in values:
                    raise NoiseCompError(f"duplicate key '{name}'. Keep one.")
                if name in self._fields:
                    values[name] = value
                elif self._tolerated and name not in self._tolerated(self.method):
                    raise _unknown("key", key, list(self._fields))
            for owner in self._classes:
                own = fields(owner)  # a method from outside may give a name another meaning
                owner.pick({name: values[name] for name in values if self._fields[name] in own})
        except NoiseCompError as error:
            raise NoiseCompError(f"{path}: {error}") from error
        return values


def last_value(words: Sequence[str], flag: str) -> str | None:
    """Return the value that an option is given last, before the words are parsed."""
    value = None
    for word, after in zip_longest(words, words[1:]):
        name, equals, attached = word.partition("=")
        if name == flag:
            value = attached if equals else after
    return value


def _method_in(content: dict[str, Any], config: str | None) -> object:
    """Return any method that the `content` of a file of options names, after checking it."""
    for key, value in content.items():
        if _key_name(key) == "method" and value is not None:
            try:
                method_named(value)
            except NoiseCompError as error:
                raise NoiseCompError(f"{config}: {error}") from error
            return value
    return None


def _key_name(key: object) -> str:
    return dashed(key).lower().removeprefix("--")


def _unknown(kind: str, name: str, valid: list[str]) -> NoiseCompError:
    return unknown_name(kind, name, valid, list_all=False)


def _presentation(option: Field[Any]) -> dict[str, Any]:
    """Return the `metavar` and `help` with which argparse shows an option."""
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
    """This log handler writes to standard error, and gives each distinct warning only once.

    Warnings would otherwise repeat, as a file may be opened many times.
    """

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
    """Print a line to standard output, keeping the original bytes of names that are not UTF-8."""
    sys.stdout.buffer.write(encode(text) + b"\n")
