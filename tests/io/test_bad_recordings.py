"""One bad recording fails alone, and no signal is lost while audio is read."""

import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import demo_speech, table, write_corpus

from kaldi_noisecomp.decoding.text.spelling import Speller
from kaldi_noisecomp.io.audio.samples import AudioSpan
from kaldi_noisecomp.io.audio.sounds import open_sound
from kaldi_noisecomp.io.data.data_dir import read_data_dir

(SPEECH,) = demo_speech(count=1).values()
ALIGN = ["align", "--method", "none", "corpus", "aligning/lang", "aligning/tri", "out"]


def encoded(kind, subtype=None, sound=SPEECH, rate=8000):
    soundfile.write(stream := io.BytesIO(), sound, rate, subtype, format=kind)
    return stream.getvalue()


def cut(kind):
    content = encoded(kind)
    return content[: len(content) * 2 // 3]


FLAC = encoded("FLAC")
BAD = {
    "cut.flac": (cut("FLAC"), "cut or damaged"),
    "scratched.flac": (FLAC[:9000] + bytes(500) + FLAC[9500:], "cut or damaged"),
    "short.aiff": (cut("AIFF"), "is cut"),
    "brief.sph": (cut("NIST"), "is cut"),
    "clipped.w64": (cut("W64"), "is cut"),
    "nan.wav": (encoded("WAV", "FLOAT", np.append(SPEECH, np.nan)), "NaN or infinity"),
    "huge.wav": (encoded("WAV", "DOUBLE", np.append(SPEECH, 1e300)), "NaN or infinity"),
    "slow.wav": (encoded("WAV", rate=1), "sample rate of 1 Hz"),
    "fast.wav": (encoded("WAV", rate=999_999_937), "sample rate of 999999937 Hz"),
}


@pytest.fixture
def reasons(recipe):
    """Writes a corpus of four good recordings and the bad ones, and gives their reasons."""
    bad = Path(write_corpus(), "f3")
    for name, (content, _) in BAD.items():
        (bad / name).write_bytes(content)
    os.mkfifo(bad / "pipe.wav")
    (bad / "device.wav").symlink_to("/dev/zero")
    expected = {name: reason for name, (_, reason) in BAD.items()}
    expected |= dict.fromkeys(["pipe.wav", "device.wav"], "named pipe, a socket or a device")
    for name in expected:
        (bad / name).with_suffix(".lab").write_text("SIX")
    return expected


def test_align_and_check_give_each_reason(reasons, cli):
    cli(*ALIGN)
    failed, report = table("out/failed.txt"), cli("check", "corpus").out.decode().splitlines()
    assert len(table("out/utt2fit")) == 4 and len(failed) == len(reasons)
    for name, reason in reasons.items():
        assert reason in failed[f"f3-{Path(name).stem}"]
        assert any(name in line and reason in line for line in report)


def test_a_quick_check_says_what_it_leaves_out(reasons, cli):
    report = cli("check", "--quick", "true", "corpus").out.decode()
    assert "cut.flac" not in report and "short.aiff" in report and "not looked for" in report


@pytest.mark.parametrize(
    ("words", "listing"),
    [
        (["decode", "--model-dir", "tri1", "graph", "corpus", "out"], "out/hyp.txt"),
        (["enhance", "--denoise", "false", "corpus", "out"], "out/wav.scp"),
        (["add-noise", "corpus", "out"], "out/wav.scp"),
        (["likes", "tri1", "corpus", "ark,scp:likes.ark,likes.scp"], "likes.scp"),
    ],
)
def test_the_other_commands_go_on_too(words, listing, reasons, cli):
    assert f"skipped {len(reasons)} utterances" in cli(*words).err and len(table(listing)) == 4


def test_a_transcript_that_is_a_book_or_a_pipe_fails_alone(recipe, cli):
    write_corpus()
    Path("corpus/f3/take0.lab").write_text("SIX " * 6000)
    os.remove("corpus/f3/take1.lab")
    os.mkfifo("corpus/f3/take1.lab")
    cli(*ALIGN)
    book, pipe = table("out/failed.txt").values()
    report = cli("check", "corpus").out.decode()
    assert "6000 words, far too many" in book and "6000 words, far too many" in report
    assert "named pipe" in pipe and "named pipe" in report


def without_length(flac):
    return flac[:21] + bytes([flac[21] & 0xF0]) + bytes(4) + flac[26:]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("streamed.flac", without_length(FLAC)),
        ("phone.wav", encoded("WAV", "GSM610")),
        ("phone.au", encoded("AU", "G721_32")),
        ("take.voc", encoded("VOC")),
        ("take.nist", encoded("NIST")),
        ("take", encoded("WAV")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_libsndfile_reads_is_read(name, content, tmp_path):
    (tmp_path / name).write_bytes(content)
    (span,) = read_data_dir(tmp_path).audio.values()
    assert np.corrcoef(span.read()[1][: len(SPEECH)], SPEECH)[0, 1] > 0.9


def test_an_ogg_file_that_is_cut_is_read_with_a_warning(tmp_path, caplog):
    content = encoded("OGG", sound=np.tile(SPEECH, 4))
    for name, kept in (("whole.ogg", len(content)), ("cut.ogg", len(content) * 2 // 3)):
        (tmp_path / name).write_bytes(content[:kept])
        assert len(AudioSpan(str(tmp_path / name)).read()[1]) > len(SPEECH)
    assert "cut.ogg lacks the page" in caplog.text and "whole" not in caplog.text


def test_flac_in_an_archive_of_kaldiio(tmp_path):
    entry = b"AUDIO\x04" + len(FLAC).to_bytes(4, "little") + FLAC
    (tmp_path / "audio.ark").write_bytes(b"one " + entry + b"two " + entry)
    assert np.array_equal(AudioSpan(f"{tmp_path}/audio.ark:4").read()[1], SPEECH * 32768)


def test_an_empty_segments_file_is_named(recipe, cli):
    Path("data").mkdir()
    Path("data/wav.scp").write_text("take take.wav\n")
    Path("data/segments").touch()
    assert "data/segments lists no utterances" in cli.refuses("check", "data")


def test_folders_that_are_too_deep_are_named(recipe, cli):
    deep = Path(write_corpus(), *"d" * 210)
    deep.mkdir(parents=True)
    assert "over 200 folders deep" in cli("check", "corpus").out.decode()


@pytest.mark.parametrize("bracket", "[{<【［")
def test_open_brackets_take_no_quadratic_time(bracket):
    # A quadratic search would not end within the hour.
    words = Speller(["a"]).words([bracket * 300_000, f"{bracket}a " * 100_000])
    assert sum(word.is_known for word in words) == 100_000


@pytest.mark.parametrize("kind", ["WAV", "FLAC", "OGG"])
def test_a_signal_within_any_read_stops_the_reading(kind):
    class Interrupted(io.BytesIO):
        def tell(self):
            calls.append(1)
            if len(calls) == fatal:
                signal.raise_signal(signal.SIGTERM)
            return super().tell()

    def stop(*_):
        raise KeyboardInterrupt

    before = signal.signal(signal.SIGTERM, stop)
    try:
        for fatal in range(1, 6):  # noqa: B007 - the stream reads it
            calls = []
            with (
                pytest.raises(KeyboardInterrupt),
                open_sound(Interrupted(encoded(kind)), "take") as sound,
            ):
                sound.read(0, sound.samples)
    finally:
        signal.signal(signal.SIGTERM, before)


def test_a_signal_within_a_finaliser_still_stops_the_command():
    code = """
import signal, sys, time
from kaldi_noisecomp.cli import main
class Swallowing:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)
main.run_command = lambda *_: Swallowing() and time.sleep(20)
sys.argv[1:] = ["check"]
sys.exit(main.console())
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True)
    assert (run.returncode, run.stderr) == (128 + signal.SIGTERM, b"")
