"""The `listen` command, on files, pipes and a terminal."""

import io
import json
import os
import pty
import signal
import subprocess
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import CONFIG, DELTAS, PROGRAM, demo_speech, noise, table

from kaldi_noisecomp import NoiseCompError
from kaldi_noisecomp.experiments.demo.experiment import DATA
from kaldi_noisecomp.io.audio.live import PipedAudio

LISTEN = ["listen", "--mfcc-config", str(CONFIG), str(DELTAS / "graph")]
SPEECH = demo_speech(count=2)
SAID = [table(DATA / "text")[key].strip() for key in SPEECH]
SAMPLES = np.concatenate([np.pad(line, (4000, 4000)) for line in SPEECH.values()])[:-4000] / 2
SAMPLES = ((SAMPLES + noise(len(SAMPLES), 0.003, 0)) * 32767).astype(np.int16)


def wav(samples=SAMPLES, rate=8000, **format):
    soundfile.write(content := io.BytesIO(), samples, rate, **{"format": "WAV"} | format)
    return content.getvalue()


def texts(output):
    return [record["text"] for record in map(json.loads, output.splitlines()) if record.get("text")]


def started(*options, **streams):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | streams
    hear_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # background jobs do not
    return subprocess.Popen([*PROGRAM, *LISTEN, "-", *options], preexec_fn=hear_ctrl_c, **pipes)


def piped(content, size=7):
    parts = iter([content[start : start + size] for start in range(0, len(content), size)])
    audio = PipedAudio(lambda: next(parts, b""), "the pipe", 8000)
    return audio.rate, np.concatenate(list(audio.blocks()))


@pytest.fixture
def stdin(tmp_path, monkeypatch):
    def feed(content):
        (tmp_path / "stdin").write_bytes(content)
        monkeypatch.setattr("sys.stdin", files.enter_context((tmp_path / "stdin").open()))

    with ExitStack() as files:
        yield feed


def test_every_kind_of_source_gives_the_same_lines(cli, stdin, tmp_path):
    (tmp_path / "a.flac").write_bytes(wav(format="FLAC"))
    (tmp_path / "a.raw").write_bytes(SAMPLES.tobytes())
    expected = cli(*LISTEN, tmp_path / "a.flac").out
    assert texts(expected) == SAID and cli(*LISTEN, tmp_path / "a.raw").out == expected
    records = list(map(json.loads, expected.splitlines()))
    assert {tuple(record) for record in records} == {("partial",), ("result", "text")}
    assert list(records[-1]["result"][0]) == ["word", "start", "end", "conf"]
    for content in (
        wav(),
        SAMPLES.tobytes(),
        wav(np.column_stack([SAMPLES] * 2), subtype="PCM_24"),
    ):
        stdin(content)
        assert cli(*LISTEN, "-").out == expected


def test_another_rate_is_resampled(cli, stdin):
    stdin(SAMPLES.repeat(6).tobytes())
    run = cli(*LISTEN, "-", "--sample-rate", "48000")
    assert texts(run.out) == SAID and "resampling from 48000" in run.err


@pytest.mark.quick
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_32", "FLOAT", "ULAW"])
@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64"])
def test_piped_wav_is_read_as_its_file_is(container, subtype):
    content = wav(SAMPLES[4000:4301], 11025, format=container, subtype=subtype)
    rate, samples = piped(content)
    expected = soundfile.read(io.BytesIO(content))[0] * 32768
    assert rate == 11025 and np.array_equal(samples[: len(expected), 0], expected)
    assert len(samples) - len(expected) <= 1


@pytest.mark.quick
def test_no_samples_are_lost_to_a_wrong_size():
    some, tag = SAMPLES[:300], b"LIST\4\0\0\0INFO"
    for size in (0, 100, 0x7FFFFFFF, 0xFFFFFFFF):
        content = wav(some)[:40] + size.to_bytes(4, "little") + some.tobytes()
        assert np.array_equal(piped(content)[1][:, 0], some)
    assert np.array_equal(piped((wav(some) + tag) * 2)[1][:, 0], np.tile(some, 2))
    with pytest.raises(NoiseCompError, match="changes its rate"):
        piped(wav(some) + wav(some, 16000))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"", [], "held no audio"),
        (wav()[:30], [], "header that is cut"),
        (wav(format="FLAC"), [], "holds FLAC"),
        (wav(subtype="IMA_ADPCM"), [], "16-bit PCM"),
        (wav(np.full(99, np.nan), subtype="FLOAT"), [], "NaN"),
        (wav(), ["--sample-rate", "16000"], "says 8000 Hz"),
        (wav(), ["--audio-channel", "1"], "no channel 1"),
        (wav(), ["--rooms", "true"], "cannot work live"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_sources_are_named(content, options, message, cli, stdin):
    stdin(content)
    assert message in cli.refuses(*LISTEN, "-", *options)


def test_zeros_give_a_warning(cli, stdin):
    stdin(bytes(32000))
    run = cli(*LISTEN, "-")
    assert json.loads(run.out) == {"result": [], "text": ""} and "muted" in run.err


def test_the_speaker_is_kept_and_other_files_are_not_touched(cli, stdin, tmp_path):
    speaker, notes, outputs = tmp_path / "ann.npz", tmp_path / "notes", []
    for _ in range(2):
        stdin(wav())
        outputs.append(cli(*LISTEN, "-", "--speaker", speaker).out)
    assert outputs[0] != outputs[1] and texts(outputs[1]) == SAID
    notes.write_text("mine")
    stdin(wav())
    assert "is not a speaker" in cli.refuses(*LISTEN, "-", "--speaker", notes)
    assert notes.read_text() == "mine"


def test_a_stall_is_told_and_ctrl_c_gives_the_last_result():
    with started("--quiet") as process:
        process.stdin.write(SAMPLES.tobytes())
        process.stdin.flush()
        assert b"still waiting" in process.stderr.readline()
        first = os.read(process.stdout.fileno(), 1 << 16)
        assert texts(first) == SAID[:1]
        process.send_signal(signal.SIGINT)
        assert texts(process.stdout.read()) == SAID[1:] and not process.stderr.read()
        assert process.wait() == 128 + signal.SIGINT


def test_a_broken_pipe_ends_quietly_and_saves_the_speaker(tmp_path):
    with started("--quiet", "--speaker", str(tmp_path / "ann")) as process:
        process.stdout.close()
        with suppress(BrokenPipeError), process.stdin:
            process.stdin.write(SAMPLES.tobytes())
        assert not process.stderr.read() and process.wait() == 128 + signal.SIGPIPE
    assert Path(tmp_path / "ann").is_file()


def test_a_terminal_shows_the_text_and_the_noise(tmp_path):
    (tmp_path / "a.wav").write_bytes(wav())
    ours, theirs = pty.openpty()
    shown = b""
    with (tmp_path / "a.wav").open("rb") as source, started("--quiet", stdin=source, stdout=theirs):
        os.close(theirs)
        with suppress(OSError):
            while more := os.read(ours, 4096):
                shown += more
    os.close(ours)
    assert b"[noise -5" in shown and all(f" s  {line}\r\n".encode() in shown for line in SAID)
