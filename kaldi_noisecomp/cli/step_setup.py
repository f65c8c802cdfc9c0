"""The `step-setup` subcommand checks a recipe step's `--noisecomp-opts` and shares them out.

It prints bash for the step to evaluate: the step's variables, whether the method
`changes_features`, an array of options for each command that the step runs, and the functions of
`step_functions.sh`.
"""

from __future__ import annotations

import logging
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

from kaldi_noisecomp.base.errors import unknown_name
from kaldi_noisecomp.base.settings import BOOLEANS, Settings, setting
from kaldi_noisecomp.compensation.methods.registry import DEFAULT_METHOD, method_named
from kaldi_noisecomp.enhancement.options import EnhanceFirstOptions
from kaldi_noisecomp.io.files.text import encode

from .arguments import Parser, last_value, print_text
from .main import command_module
from .shared_options import shared_config_keys

log = logging.getLogger(__name__)

_COMMANDS = ("adapt", "estimate", "likes", "fmllr", "best-paths", "decode", "enhance", "align")


@dataclass(frozen=True)
class StepOptions(Settings):
    """StepOptions holds what the step knows before it reads `--noisecomp-opts`."""

    step_method: str = setting(DEFAULT_METHOD, "the method, unless the other options name one")


def make_parser() -> Parser:
    parser = Parser("step-setup", "likes,estimate method,beam --min-count 200")
    parser.positional("commands", "joined by commas; each gets an array such as likes_opts")
    parser.positional("variables", "joined by commas: options that the step has a variable for")
    parser.options("the step", StepOptions)
    parser.defer(_add_options_of_commands)
    parser.accept_config(shared_config_keys)
    return parser


def _add_options_of_commands(parser: Parser) -> None:
    for command in _COMMANDS:
        parser.options(f"as for {command}", *_parser_of(command, parser.method).option_classes)


def _parser_of(command: str, method: object) -> Parser:
    parser: Parser = command_module(command).make_parser()
    parser.method = method
    return parser


def run(words: list[str]) -> None:
    parser = make_parser()
    parser.method = last_value(words, "--step-method") or DEFAULT_METHOD
    values = parser.parse(words)
    values.pop("step-method", None)
    commands, variables = (values.pop(name).split(",") for name in ("commands", "variables"))
    values.pop("config", None)
    unused = values.keys() - values.pop("from-config", set()) - {"from-config", *variables}
    texts = {name: _as_text(parser, name, value) for name, value in values.items()}
    lines = [f"{_name(n)}={shlex.quote(texts.pop(n))}" for n in variables if n in texts]
    lines.append(f"changes_features={str(method_named(parser.method).changes_features).lower()}")
    for command in commands:
        if command not in _COMMANDS:
            raise unknown_name("command", command, _COMMANDS)
        accepted = [
            name for name in _parser_of(command, parser.method).option_names if name in texts
        ]
        if command == "estimate" and "align" not in commands and len(commands) > 1:
            # `estimate` must get the same audio as the other commands, which cannot enhance it.
            accepted = [name for name in accepted if name not in EnhanceFirstOptions.names()]
        if command == "likes" and "align" not in commands:
            accepted = [name for name in accepted if name not in ("boost-silence", "for-aligning")]
        flags = (shlex.quote(f"--{name}={_for_job(texts[name])}") for name in accepted)
        lines.append(f"{_name(command)}_opts=({' '.join(flags)})")
        unused -= set(accepted)
    for name in sorted(unused):
        log.warning("--%s has no effect in this step", name)
    print_text("\n".join([*lines, Path(__file__).with_name("step_functions.sh").read_text()]))


def _as_text(parser: Parser, name: str, value: object) -> str:
    """Format an option's value for the shell, with a list joined by commas.

    Every spelling of a boolean becomes `true` or `false`, since the steps compare with `true`.
    """
    if parser.is_boolean(name) and str(value).lower() in BOOLEANS:
        return str(BOOLEANS[str(value).lower()]).lower()
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def _name(dashed: str) -> str:
    return dashed.replace("-", "_")


def _for_job(text: str) -> str:
    """Quote a value for bash without using white space.

    run.pl and its like hand such a word to bash as it is.
    """
    if re.fullmatch(r"[\w./:,=+-]*", text, re.ASCII):
        return text
    letters = (
        chr(b) if chr(b).isascii() and chr(b).isalnum() else f"\\x{b:02x}" for b in encode(text)
    )
    return f"$'{''.join(letters)}'"
