"""Writes each subcommand's `--help` into `help/`: python -m kaldi_noisecomp.cli.render_help."""

from __future__ import annotations

import io
from contextlib import redirect_stdout, suppress
from pathlib import Path

from .main import COMMANDS, run_command


def rendered(command: str) -> str:
    with redirect_stdout(io.StringIO()) as text, suppress(SystemExit):
        run_command(command, ["--help"])
    return text.getvalue()


if __name__ == "__main__":
    for name in COMMANDS:
        (Path(__file__).parent / "help" / f"{name}.txt").write_text(rendered(name))
