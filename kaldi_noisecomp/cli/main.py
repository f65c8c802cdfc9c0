"""The `kaldi-noisecomp` command runs a subcommand, and turns any error into one line."""

from __future__ import annotations

import errno
import gc
import importlib
import os
import re
import signal
import sys
from collections.abc import Sequence
from typing import Any

from kaldi_noisecomp import __version__
from kaldi_noisecomp.base.errors import NoiseCompError, printable, unknown_name

PROGRAM = "kaldi-noisecomp"
COMMANDS = {
    "adapt": "write adapted models, as files or as a table for gmm-latgen-map",
    "decode": "adapt and decode, with no Kaldi installation",
    "listen": "recognise live audio, and follow the noise as it changes",
    "align": "adapt, and find the times of words and phones, with no Kaldi installation",
    "check": "list the unknown words and the problems of a corpus, without aligning",
    "enhance": "take reverberation and noise out of a data directory's audio",
    "info": "show a model directory's sizes and front end, and which methods apply",
    "download": "fetch one of MFA's models and its dictionary, to be used by name",
    "estimate": "save the noise and the channel of each speaker or utterance",
    "likes": "write per-pdf log-likelihoods for latgen-faster-mapped",
    "fmllr": "estimate fMLLR against the compensated model, from alignments",
    "best-paths": "decode, and write each best path as a lattice",
    "add-noise": "make a noisy copy of a data directory",
    "evaluate": "compare methods over models and conditions, and write a report",
    "demo": "decode and align bundled synthetic speech, offline",
    "step-setup": "print the options and shell functions that the recipe steps run on",
    "step-files": "clear away or record the files that a recipe step writes with other programs",
}
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS",
)  # fmt: skip


class _Stopped(BaseException):
    """_Stopped is raised on SIGTERM or SIGHUP, so that outputs are cleaned up on the way out."""


def console() -> int:
    """Run `main` with little garbage collection, for a process that exits when it returns."""
    # Imports make many objects and little garbage; collecting it would take a fifth of a short run.
    gc.set_threshold(200_000)
    sys.unraisablehook = _repeat_lost_stop
    status = main()
    gc.freeze()
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Run the subcommand that `argv` names, and return the exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or words[0] in ("-h", "--help", "help"):
        print(_usage(), file=sys.stdout if words else sys.stderr)
        return 0 if words else 2
    if words[0] == "--version":
        print(PROGRAM, __version__)
        return 0
    _limit_threads(words)
    before = {stop: signal.getsignal(stop) for stop in (signal.SIGTERM, signal.SIGHUP)}
    try:
        for stop, handler in before.items():
            if handler != signal.SIG_IGN:  # an ignored signal stays ignored, as under nohup
                signal.signal(stop, _raise_stopped)
        if words[0] not in COMMANDS:
            raise unknown_name("command", words[0], COMMANDS)
        run_command(words[0], words[1:])
        sys.stdout.flush()
        return 0
    except SystemExit:  # help was printed
        return 0
    except BrokenPipeError:
        _discard_output()
        return 128 + signal.SIGPIPE
    except (NoiseCompError, OSError, MemoryError) as error:
        _report(error)
        return 1
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except _Stopped as stopped:
        return 128 + int(stopped.args[0])
    finally:
        for stop, handler in before.items():
            signal.signal(stop, handler)


def command_module(command: str) -> Any:
    return importlib.import_module(f".{command.replace('-', '_')}", __package__)


def run_command(command: str, words: list[str]) -> None:
    command_module(command).run(words)


def _usage() -> str:
    commands = "".join(f"  {name:<12}{summary}\n" for name, summary in COMMANDS.items())
    return (
        f"usage: {PROGRAM} <command> [options] <arguments>\n\n"
        f"Adapt a Kaldi GMM-HMM model trained in quiet to noise.\n\ncommands:\n{commands}\n"
        f"e.g.: {PROGRAM} adapt exp/tri3b data/test exp/tri3b_noisy\n"
        f"See '{PROGRAM} <command> --help' for the options."
    )


def _limit_threads(words: list[str]) -> None:
    """Give each job one BLAS thread, unless `--num-threads` or an environment variable sets that.

    This must run before NumPy is imported.
    """
    asked = re.findall(r"(?:^| )--num[-_]threads[ =]([1-9][0-9]*)", " ".join(words))
    if asked or not any(name in os.environ for name in _THREAD_VARIABLES):
        os.environ.update(dict.fromkeys(_THREAD_VARIABLES, asked[-1] if asked else "1"))


def _raise_stopped(number: int, _: object) -> None:
    raise _Stopped(number)


def _repeat_lost_stop(lost: sys.UnraisableHookArgs) -> None:
    """Send a signal again in a moment if it came during a finaliser, which swallows exceptions."""
    error = lost.exc_value
    if not isinstance(error, KeyboardInterrupt | _Stopped):
        sys.__unraisablehook__(lost)
        return
    number = error.args[0] if isinstance(error, _Stopped) else signal.SIGINT
    signal.signal(signal.SIGALRM, lambda *_: signal.raise_signal(number))
    signal.setitimer(signal.ITIMER_REAL, 0.001)


def _report(error: BaseException) -> None:
    """Print an error as one line on standard error, and flush standard output."""
    message = str(error)
    if isinstance(error, MemoryError):
        message = "out of memory. Lower --nj, or split the longest recordings."
    elif isinstance(error, OSError):
        message = _worded(error)
    print(f"{PROGRAM}: error: {printable(message)}", file=sys.stderr)
    try:
        sys.stdout.flush()
    except OSError:
        _discard_output()


def _worded(error: OSError) -> str:
    """Word an error that no caller has explained, as those of named outputs always are."""
    import tempfile

    folder = tempfile.tempdir or os.environ.get("TMPDIR", "/tmp")
    place = error.filename or f"standard output, or a temporary file in {folder}"
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    hint = " Set TMPDIR to a folder with more room." * (is_full and folder in str(place))
    return f"{place}: {error.strerror or error}.{hint}"


def _discard_output() -> None:
    """Point standard output at /dev/null, or Python would complain of its buffer at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
