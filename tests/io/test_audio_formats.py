"""Compressed audio, video, and floats on other scales."""

import gzip
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import correlate
from support import demo_speech, table, write_audio_dir

from kaldi_noisecomp.base.constants import audio as tuned
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.audio import decoded, sounds
from kaldi_noisecomp.io.audio.samples import AudioSpan, resample

RATE = 16000


@pytest.fixture(autouse=True)
def in_a_new_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def speech():
    return resample(np.concatenate(list(demo_speech("rms", 2).values()))[:28000] / 2, 8000, RATE)


@pytest.fixture(params=["PyAV", "ffmpeg"])
def decoder(request, monkeypatch):
    """A function to call once the files are written, which leaves only one of the decoders."""
    if request.param == "PyAV":
        return lambda: monkeypatch.setenv("PATH", "")
    if not shutil.which("ffmpeg"):
        pytest.skip("ffmpeg is not installed")
    return lambda: monkeypatch.setitem(sys.modules, "av", None)


def write_media(name, samples, codec="aac", video=False, delay=0, tracks=1, **options):
    """Encode `samples`, (samples,) or (samples, 2), to start `delay` seconds into the file."""
    av = pytest.importorskip("av")
    planes = np.ascontiguousarray(np.atleast_2d(samples.T), np.float32)
    layout = "mono" if len(planes) == 1 else "stereo"
    with av.open(name, "w", options=options) as file:
        streams = [file.add_stream(codec, RATE, layout=layout) for _ in range(tracks)]
        for stream in streams:
            stream.bit_rate = 48000
        if video:
            picture = file.add_stream("mpeg4", 5, width=16, height=16)
            file.mux(picture.encode(av.VideoFrame(16, 16, "yuv420p")) + picture.encode())
        for stream in streams:
            frame = av.AudioFrame.from_ndarray(planes, "fltp", layout)
            frame.sample_rate, frame.pts = RATE, delay * RATE
            file.mux(stream.encode(frame) + stream.encode())
    return name


def lag_of(span, speech):
    """By how many seconds `span` lags `speech`, after checking that it holds all of it."""
    rate, heard = span.read()
    heard = resample(heard / 32768, rate, RATE)
    match = correlate(heard, speech)
    assert match.max() / (speech @ speech) == pytest.approx(1, abs=0.1)
    assert len(heard) > len(speech) - 0.07 * RATE
    return (match.argmax() - len(speech) + 1) / RATE


@pytest.mark.parametrize(
    ("name", "codec", "video", "lag"),
    [
        ("a.m4a", "aac", False, 0),
        ("a.aac", "aac", False, 0.07),
        ("a.wma", "wmav2", False, 0.07),
        ("a.mp4", "aac", True, 0),
        ("a.mov", "pcm_s16le", True, 0),
        ("a.mkv", "flac", True, 0),
        ("a.webm", "libopus", False, 0.002),
        ("a.avi", "pcm_s16le", True, 0),
    ],
)
def test_containers(name, codec, video, lag, speech, decoder, capfd, caplog):
    write_media(name, speech, codec, video)
    decoder()
    assert abs(lag_of(AudioSpan(name), speech)) <= lag
    assert not capfd.readouterr().err and not caplog.text


def test_channels_and_a_track_that_starts_late(speech, decoder, caplog):
    stereo = np.column_stack([0 * speech, speech])
    write_media("a.mkv", stereo, "flac", video=True, delay=1, tracks=2)
    decoder()
    assert lag_of(AudioSpan("a.mkv", channel=1), speech) == pytest.approx(1, abs=0.002)
    assert caplog.text.count("a.mkv has 2 sound tracks") == 1


def test_names_and_playlists_open_nothing_else(speech, decoder):
    content = Path(write_media("a.m4a", speech)).read_bytes()
    Path("concat:b.m4a").write_bytes(content)
    Path("-i %d.gz").write_bytes(gzip.compress(content))
    Path("list.m4a").write_text("ffconcat version 1.0\nfile a.m4a\n")
    Path("list.m3u8").write_text(
        "#EXTM3U\n#EXT-X-TARGETDURATION:9\n#EXTINF:9,\na.m4a\n#EXT-X-ENDLIST\n"
    )
    decoder()
    assert lag_of(AudioSpan("concat:b.m4a"), speech) == lag_of(AudioSpan("-i %d.gz"), speech) == 0
    for name in ("list.m4a", "list.m3u8"):
        with pytest.raises(NoiseCompError, match=f"{name} is not readable audio"):
            AudioSpan(name).read()


def test_bad_containers(speech, decoder, caplog):
    write_media("silent.mp4", speech, video=True, tracks=0)
    for name in (write_media("a.m4a", speech), write_media("b.m4a", speech, movflags="faststart")):
        Path(name).write_bytes(Path(name).read_bytes()[:9000])
    decoder()
    for name, cause in [("silent.mp4", "no sound track"), ("a.m4a", "cut or damaged")]:
        with pytest.raises(NoiseCompError, match=f"{name} is not readable audio.*{cause}"):
            AudioSpan(name).read()
    assert 0 < AudioSpan("b.m4a").format().samples < len(speech)
    assert "b.m4a is cut or damaged" in caplog.text


def test_without_a_decoder_the_error_gives_the_remedy(speech, monkeypatch):
    write_media("a.m4a", speech)
    monkeypatch.setitem(sys.modules, "av", None)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(NoiseCompError, match=r"a\.m4a .*'pip install av' or install ffmpeg"):
        AudioSpan("a.m4a").format()


def test_segments_share_one_decoding_until_the_file_changes(speech, monkeypatch):
    calls, decode = [], sounds.decode_container
    monkeypatch.setattr(sounds, "decode_container", lambda s: calls.append(1) or decode(s))
    names = [write_media(name, speech) for name in ("a.m4a", "b.m4a")]
    parts = [AudioSpan(n, start=t, end=t + 1).read()[1] for t in range(3) for n in names]
    assert np.array_equal(np.concatenate(parts[::2]), AudioSpan("a.m4a").read()[1][: 3 * RATE])
    assert len(calls) == 2
    monkeypatch.setattr(tuned, "KEPT_BYTES", 1)
    assert AudioSpan(write_media("a.m4a", speech[:RATE])).format().seconds < 1.1
    assert len(decoded._kept) == 1


def test_a_length_is_remembered_after_the_decoded_copy_is_dropped(speech, monkeypatch):
    calls, decode = [], sounds.decode_container
    monkeypatch.setattr(sounds, "decode_container", lambda s: calls.append(1) or decode(s))
    monkeypatch.setattr(tuned, "KEPT_COPIES", 1)
    spans = [AudioSpan(write_media(f"{n}.m4a", speech[: n * RATE])) for n in (1, 2)]
    first = spans[0].read()[1]
    assert [round(span.format().seconds) for span in spans * 2] == [1, 2, 1, 2]
    assert len(calls) == 2
    assert np.array_equal(spans[0].read()[1], first) and len(calls) == 3


def mp3_of(samples, rate=RATE):
    """An MP3 file of a variable bit rate, and the same without its length header."""
    soundfile.write("whole.mp3", samples, rate)
    raw = Path("whole.mp3").read_bytes()
    return raw, raw[raw.index(raw[:2], 150) :]


@pytest.mark.parametrize(
    ("kind", "rate", "channels"),
    [(kind, RATE, 1) for kind in ("whole", "bare", "tagged", "padded", "joined", "junk")]
    + [("bare", 44100, 2)],
)
def test_an_mp3_is_read_to_its_end_in_silence(kind, rate, channels, speech, capfd, monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    monkeypatch.setenv("PATH", "")
    whole, bare = mp3_of(np.tile(resample(speech, RATE, rate)[:, None], channels), rate)
    tag = b"ID3\3\0\0\0\0\1\0" + bare[:128]
    content = {
        "whole": whole,
        "bare": bare,
        "tagged": tag + bare + b"TAG" + bytes(125),
        "padded": tag + bytes(3000) + bare,
        "joined": whole + tag + whole,
        "junk": bare + b"\xff junk" * 300 + bare,
    }
    Path("a.mp3").write_bytes(content[kind])
    span, copies = AudioSpan("a.mp3"), 2 if kind in ("joined", "junk") else 1
    assert span.format().seconds == pytest.approx(copies * len(speech) / RATE, abs=0.15 * copies)
    last = AudioSpan("a.mp3", start=(copies - 1) * len(speech) / RATE)
    assert 0 <= lag_of(last, speech) <= (0 if kind == "whole" else 0.2)
    assert not capfd.readouterr().err


def test_an_mp3s_segments_are_those_of_one_decoding(speech):
    mp3_of(speech)
    whole = soundfile.read("whole.mp3", dtype="float32")[0] * 32768
    assert AudioSpan("whole.mp3", start=1).read()[1] == pytest.approx(whole[RATE:], abs=0.1)


def test_bad_mp3s(speech, capfd, caplog):
    whole, _ = mp3_of(speech)
    Path("cut.mp3").write_bytes(whole[: len(whole) // 2])
    assert 0 < AudioSpan("cut.mp3").format().samples < len(speech) and "may be cut" in caplog.text
    for content, cause in [(whole + mp3_of(speech, 8000)[0], "rates"), (whole[:9], "damaged")]:
        Path("bad.mp3").write_bytes(content)
        with pytest.raises(NoiseCompError, match=f"bad.mp3 is not readable audio.*{cause}"):
            AudioSpan("bad.mp3").read()
    assert not capfd.readouterr().err


@pytest.mark.parametrize("scale", [1, 2**3, 2**15, 2**23, 2**31])
def test_floats_on_other_scales(scale, speech, caplog):
    sound = np.r_[speech / 100, 0.9 * speech / np.abs(speech).max()]
    soundfile.write("a.wav", scale * sound, RATE, "FLOAT")
    quiet = AudioSpan("a.wav", end=1).read()[1]  # the whole file decides, and not the segment
    assert quiet == pytest.approx(32768 * sound[:RATE], abs=0.01)
    assert AudioSpan("a.wav").format().samples == len(sound)
    assert caplog.text.count("a.wav holds floats") == (scale > 1)
    assert AudioSpan("a.wav", rescale=False).read()[1].max() > 10000 * scale


@pytest.mark.parametrize("command", ["enhance", "add-noise"])
def test_floats_on_the_16_bit_scale_give_what_integers_do(command, speech, cli):
    write_audio_dir("whole", {"a": speech}, RATE)
    write_audio_dir("float", {"a": speech}, RATE)
    samples = soundfile.read("whole/wav/a.wav", dtype="int16")[0]
    soundfile.write("float/wav/a.wav", samples.astype(float), RATE, "FLOAT")
    cli(command, "whole", "one")
    assert "16-bit scale" in cli(command, "float", "two").err
    one, two = (Path(table(f"{name}/wav.scp")["a"]).read_bytes() for name in ("one", "two"))
    assert one == two
