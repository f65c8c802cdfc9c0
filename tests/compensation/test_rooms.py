"""Compensating for a room from the features alone."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter
from support import (
    CONFIG,
    DELTAS,
    demo_speech,
    edit,
    in_a_room,
    matrices,
    write_audio_dir,
)

from kaldi_noisecomp import decode_data_dir, read_environments, write_matrices
from kaldi_noisecomp.base.constants import rooms
from kaldi_noisecomp.compensation.config import JobConfig, TrackingOptions
from kaldi_noisecomp.compensation.environment.timeline import Room
from kaldi_noisecomp.compensation.job.job import Job
from kaldi_noisecomp.compensation.rooms.tail import predicted_tail
from kaldi_noisecomp.decoding.options import TransformOptions
from kaldi_noisecomp.decoding.scoring.decodable import Decodable
from kaldi_noisecomp.decoding.scoring.feature_likelihoods import FeatureLikelihoods
from kaldi_noisecomp.decoding.transforms.fmllr import FmllrStats
from kaldi_noisecomp.enhancement.enhancer import Treatment
from kaldi_noisecomp.enhancement.plan import Group, Plan
from kaldi_noisecomp.enhancement.reports import reports_of
from kaldi_noisecomp.io.data.data_dir import read_data_dir
from kaldi_noisecomp.model.gaussians.posteriors import aligned_posteriors


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    return in_a_room(tmp_path_factory.mktemp("rooms"), demo_speech("rms"))


def first_speaker(data, **options):
    values = {"mfcc-config": str(CONFIG), **options}
    job = Job.open(DELTAS, read_data_dir(data), JobConfig.from_mapping(values, TrackingOptions))
    return job.estimated(next(iter(job.corpus)))


def test_the_tail_is_the_delayed_power_through_the_rooms_pole(deltas, speech):
    bands, statics = deltas.front_end.bands, np.concatenate(speech[:4])
    powers = np.exp(bands.bands(statics.T).T.astype(float))
    delayed = np.concatenate([powers[[0] * 1006], powers[:-6]])
    pole = 10 ** (-0.06 / (rooms.TIME_FACTOR * 0.7))
    expected = np.log(rooms.TAIL_SHARE * lfilter([1 - pole], [1, -pole], delayed, axis=0)[1000:])
    for frames in (np.arange(len(statics)), np.array([300, 301, 520])):
        np.testing.assert_allclose(
            predicted_tail(Room(0.7), bands, statics, frames, 10), expected[frames], atol=1e-3
        )


@pytest.mark.parametrize("kind", ["full", "offset"])
def test_fmllr_recovers_an_offset_that_follows_the_past(kind, deltas, monkeypatch):
    monkeypatch.setattr(rooms, "RIDGE", 1)
    model, random = deltas.final.model, np.random.default_rng(0)
    gaussians = random.integers(model.num_gaussians, size=8000)
    clean = random.normal(model.means[gaussians], np.sqrt(model.variances[gaussians]))
    posteriors = aligned_posteriors(model, clean, model.gaussian_pdfs[gaussians])
    true = posteriors._replace(values=1.0 * (posteriors.gaussians == gaussians[posteriors.frames]))
    past, weights = random.normal(size=(len(clean), 3)), random.normal(0, 2, (39, 3))
    heard, stats = clean - past @ weights.T - 1, FmllrStats(39, 3)
    stats.add(model, heard, true, np.ones(len(clean)), past)
    found = stats.solve(TransformOptions(fmllr_update_type=kind))
    restored = np.hstack([heard, np.ones((len(clean), 1)), past]) @ found.T
    assert np.std((restored - clean) / clean.std(axis=0)) < 0.1 < np.std(heard - clean)


def test_it_lowers_the_error_rate(room, recipe):
    plain, compensated = (
        decode_data_dir("tri1", room, graph_dir="graph", fmllr=True, rooms=choice).wer
        for choice in ("false", "auto")
    )
    assert compensated < 24 and plain > 27


def test_dry_speech_gets_neither(room, recipe, cli):
    dry = room.with_name("dry")
    for choice in ("auto", "false"):
        cli(
            "decode",
            "--fmllr",
            "--fmllr-passes",
            1,
            "--rooms",
            choice,
            "graph",
            dry,
            f"tri1/{choice}",
        )
    assert not Path("tri1/auto/room_trans.1").exists()
    kept = [Path(f"tri1/{name}/noisecomp_trans.1").read_bytes() for name in ("auto", "false")]
    assert kept[0] == kept[1]
    assert first_speaker(dry, rooms="true").environments.follows_tail


def test_a_rejected_room_stays_rejected_in_stored_environments(room, recipe, cli, monkeypatch):
    monkeypatch.setattr(rooms, "LEAST_GAIN", 100)
    cli("estimate", "--states", "true", "tri1", room, "stored")
    assert '"version": 4' in Path("stored").read_text()
    assert first_speaker(room, environments="stored").past is None
    assert first_speaker(room, environments="stored", rooms="true").past is not None


@pytest.mark.parametrize("file", ["spk2dereverb", "spk2enhancement"])  # all that 0.3 wrote
@pytest.mark.parametrize("is_longest", [False, True])
def test_an_enhanced_speakers_longest_group_decides_on_the_room(is_longest, file, tmp_path):
    wet, dry = (Treatment(None, dereverb, False, 0) for dereverb in (True, False))
    groups = [Group("rms", dry, 5, 10), Group("rms", wet, 1, 20 if is_longest else 2)]
    plan = Plan([], dict(zip("01", groups, strict=True)))
    data = write_audio_dir(tmp_path / "cleaned", demo_speech("rms", 4))
    Path(data, file).write_text(f"rms {reports_of(read_data_dir(data), plan)[file]['rms']}\n")
    assert plan.main_treatments()["rms"].dereverb == is_longest
    assert (first_speaker(data).environments.room is not None) == is_longest


def test_states_that_gain_little_leave_the_room_alone(room, monkeypatch):
    monkeypatch.setattr(rooms, "LEAST_GAIN", 100)
    speaker = first_speaker(room)
    assert speaker.environments.room and not speaker.environments.follows_tail
    assert speaker.past is None


def test_single_words_are_left_alone(tmp_path):
    data = in_a_room(tmp_path, {key: x[:10_000] for key, x in demo_speech("rms").items()})
    environments = first_speaker(data).environments
    assert not environments.room.is_compensated and not environments.follows_tail


def test_scoring_by_state_gives_each_frame_its_own_model(tmp_path):
    sounds = demo_speech("rms", 4)
    sounds["rms-00"] = np.r_[np.zeros(4000), sounds["rms-00"]]
    speaker, key = first_speaker(in_a_room(tmp_path, sounds), rooms="true"), "rms-00"
    runs, live = speaker.environments.runs[key], speaker.live(key).indices()
    assert len(runs) > 15 and 0 < len(live) < speaker.lengths[key]
    expected = np.concatenate(
        [
            FeatureLikelihoods(speaker.model(state, speaker.first_pass), speaker.front_end).at(
                speaker.frames(key, False), np.arange(start, stop)
            )
            for start, stop, state in runs
        ]
    )
    decodable, pdfs = Decodable(speaker, speaker.first_pass), np.array([3, 7, 8])
    whole = np.concatenate(list(decodable.chunks(key)))
    np.testing.assert_allclose(whole[live], expected[live], rtol=1e-4, atol=0.01)
    assert not whole[: live[0], speaker.first_pass.system.is_pause].any()
    for chunks in (decodable.chunks, decodable.unscored):
        (part,) = chunks(key, slice(20, 90), pdfs)
        np.testing.assert_allclose(part, whole[20:90, pdfs], rtol=1e-4, atol=0.01)
    (scaled,) = Decodable(speaker, speaker.first_pass, against_grammar=True).chunks(key)
    scale = speaker.environments.room.likelihood_scale
    assert scale > 1.2 and scaled == pytest.approx(scale * whole, rel=1e-5)


def test_stored_states_give_the_same_likelihoods(room, recipe, cli):
    cli("estimate", "--states", "tri1", room, "states.jsonl")
    header, entry, _ = map(json.loads, Path("states.jsonl").read_text().splitlines())
    assert header["version"] == 3 and 0.6 < entry["room"]["reverberation_time"] < 1.4
    assert list(read_environments("states.jsonl")) == ["rms"]
    cli("likes", "tri1", room, "ark:direct.ark")
    cli("likes", "--environments", "states.jsonl", "tri1", room, "ark:stored.ark")
    assert Path("direct.ark").read_bytes() == Path("stored.ark").read_bytes()
    cli("estimate", "--states", "--rooms", "false", "tri1", room, "plain.jsonl")
    assert '"room"' not in Path("plain.jsonl").read_text()
    edit("states.jsonl", lambda text: text.replace(b'time": ', b'time": -'))
    refused = cli.refuses("likes", "--environments", "states.jsonl", "tri1", room, "ark:x")
    assert "positive reverberation time" in refused


def test_likes_scores_through_the_stored_transform_of_a_room(tmp_path, recipe, cli):
    room = in_a_room(tmp_path, demo_speech("rms", 8))
    once = ["--fmllr", "--fmllr-passes", 1]
    cli("decode", *once, "graph", room, "tri1/d")
    shapes = [
        matrices(f"ark:tri1/d/{kind}trans.1")["rms"].shape for kind in ("", "noisecomp_", "room_")
    ]
    assert shapes == [(39, 40), (39, 40), (40, 60)]

    def likes(*options):
        cli("likes", *options, "tri1", room, "ark:likes.ark")
        return matrices("ark:likes.ark")["rms-00"]

    given = ["--transforms", "ark:tri1/d/trans.1"]
    given += ["--preferred-transforms", "ark:tri1/d/noisecomp_trans.1"]
    direct = likes(*once, "--graph-dir", "graph")
    np.testing.assert_array_equal(
        likes(*given, "--room-transforms", "ark:tri1/d/room_trans.1"), direct
    )
    plain = likes(*given)
    assert plain.max(axis=1).mean() != pytest.approx(direct.max(axis=1).mean(), abs=0.1)
    newer = matrices("ark:tri1/d/room_trans.1")["rms"].copy()
    newer[-1, 0] = 2
    write_matrices("ark:newer.ark", [("rms", newer)])
    assert "Upgrade" in cli.refuses(
        "likes", *given, "--room-transforms", "ark:newer.ark", "tri1", room, "ark:x"
    )
    cli("decode", *once, "--rooms", "false", "graph", room, "tri1/d")
    assert not Path("tri1/d/room_trans.1").exists()
