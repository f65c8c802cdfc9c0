import os
import pty
import re
import subprocess
from pathlib import Path

import pytest
from support import PROGRAM, ROOT

import kaldi_noisecomp
from kaldi_noisecomp.cli.main import COMMANDS, command_module
from kaldi_noisecomp.cli.shared_options import shared_config_keys


@pytest.mark.parametrize("command", COMMANDS)
def test_help_is_short_and_help_all_is_whole(command, cli):
    short, whole = (cli(command, flag).out.decode() for flag in ("--help", "--help-all"))
    assert len(short.splitlines()) <= 45 and "e.g.: " in short and "--quiet" in whole
    assert "--max-alpha" not in short and ("--max-alpha" in whole) == ("--help-all" in short)


def python(script, **variables):
    kept = {name: value for name, value in os.environ.items() if "THREADS" not in name}
    script = f"import os, sys; from kaldi_noisecomp.cli.main import main; {script}"
    return subprocess.check_output(
        [PROGRAM[0], "-c", script], env=kept | variables, text=True
    ).split()[-1]


def test_help_and_short_runs_import_nothing_heavy(recipe):
    assert (
        python(f"[main([c, '-h']) for c in {list(COMMANDS)}]; print('numpy' in sys.modules)")
        == "False"
    )
    loaded = "print(bool({'numba', 'scipy', 'matplotlib'} & set(sys.modules)))"
    assert python(f"main(['adapt', 'sat', 'noisy', 'out']); {loaded}") == "False"
    decode = ["decode", "--ctm=false", "graph", "noisy", "tri1/out"]  # confidences need Numba
    assert python(f"main({decode}); {loaded}") == "False"


def test_one_thread_unless_told_otherwise(recipe):
    report = "print(os.environ.get('OPENBLAS_NUM_THREADS'))"
    assert python(f"main(['info', 'tri1']); {report}") == "1"
    assert python(f"main(['info', '--num-threads', '2', 'tri1']); {report}") == "2"
    assert python(f"main(['info', 'tri1']); {report}", OMP_NUM_THREADS="2") == "None"


def test_kaldis_habits(recipe, cli):
    def models(*options):
        return cli("adapt", *options, "tri1", "noisy", "ark:-").out

    assert models("--warp", "false") == models("--warp=false") != models("--warp") == models()
    assert models("--refine_iters=1") == models("--refine-iters", "1") != models()


@pytest.mark.parametrize(
    "content",
    [
        b"method: pmc-logadd\nlog-max: true\nrefine-iters: 2\nbeam: 9\n",
        b"\xef\xbb\xbf---\r\n# mine\r\nmethod: 'pmc-logadd'\t\r\nlog_max: Yes\r\nrefine_iters: 2.0",
        b"```yaml\n# caf\xe9\nmethod:\xc2\xa0pmc-logadd\nlog-max: TRUE\nrefine-iters: 2\n```\n",
        "{method: pmc-logadd, log-max: true, refine-iters: 2}".encode("utf-16"),
    ],
)
def test_a_config_file_is_its_flags(content, recipe, cli):
    Path("c.yaml").write_bytes(content)
    flags = ["--method", "pmc-logadd", "--log-max", "--refine-iters"]
    for options, iterations in (([], 2), (["--refine-iters", 1], 1)):
        expected = cli("adapt", *flags, iterations, "tri1", "noisy", "ark:-").out
        assert (
            cli("adapt", "--config", "c.yaml", *options, "tri1", "noisy", "ark:-").out == expected
        )


def test_one_config_file_serves_every_command_that_adapts(recipe, cli):
    taken = {
        command: set(command_module(command).make_parser().option_names)
        for command in ("adapt", "estimate", "decode", "align", "likes", "fmllr")
    }
    # The rest of the options of likes and fmllr name one run's own files.
    settings = taken["adapt"] | taken["estimate"] | taken["decode"] | taken["align"]
    for command, own in taken.items():
        assert not settings - own - set(shared_config_keys()), command
    Path("c.yaml").write_text("rooms: false\n")
    assert cli("info", "--config", "c.yaml", "tri1").out == cli("info", "tri1").out


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"metod: vts", "did you mean 'method'"),
        (b"method: jacobain", "did you mean 'jacobian'"),
        (b"per: global\nper: speaker", "line 2: invalid or duplicate key"),
        (b"exponent: 0,5", "--exponent is '0,5'"),
        (b"a:\n\tb: c", "line 2.*Indent with spaces"),
        (b"- vts", "name: value"),
        (b"per: global\ntrain-data: caf\xe9", "line 2.*UTF-8"),
        (b"method: !!python/object/apply:os.mkdir [ran]", "tags are not allowed"),
    ],
)
def test_bad_config_files(content, cause, recipe, cli):
    Path("c.yaml").write_bytes(content)
    assert re.search(
        f"c.yaml.*{cause}", cli.refuses("adapt", "--config", "c.yaml", "tri1", "noisy", "out")
    )
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("adpat", "did you mean 'adapt'"),
        ("adapt --method vst tri1 noisy out", "did you mean 'vts'"),
        ("adapt --exponnt 1 tri1 noisy out", "did you mean '--exponent'"),
        ("adapt --update meens tri1 noisy out", "did you mean 'means'"),
        ("adapt --alpha 2 tri1 noisy out", "belongs to alpha-jacobian"),
        ("adapt --nj 0 tri1 noisy out", "from 1 to"),
        ("adapt tri1 noisy", "required: <out>"),
        ("adapt nowhere noisy out", "nowhere does not exist"),
        ("adapt tri1/final.mdl noisy out", "one file of a model. Pass its directory, tri1."),
        ("adapt tri1 noisy/text out", "noisy/text is a file, but the data must be a directory"),
        ("adapt graph noisy out", "cannot read graph/final.mdl"),
        ("adapt tri1 noisy scp:a.scp", "needs an archive"),
        ("adapt tri1 noisy noisy/text", "not a directory"),
    ],
)
def test_bad_command_lines(words, cause, recipe, cli):
    assert cause in cli.refuses(*words.split())


def test_an_option_counts_by_its_value(recipe, cli):
    cli(
        "likes", "--fmllr", "false", "--noise-recording=", "--dev-data=", "tri1", "noisy", "ark:out"
    )
    decode = ["graph", "noisy", "tri1/decode"]
    assert "no effect" in cli.refuses("decode", "--enhance", "false", "--denoise", "true", *decode)
    Path("options.yaml").write_text("{enhance: true, denoise: true}")
    cli("decode", "--config", "options.yaml", "--enhance", "false", "--dereverb", "false", *decode)


def test_a_bar_on_a_terminal_and_lines_elsewhere(recipe, cli):
    assert "estimating: 36 of 36 utterances\n" in cli("adapt", "tri1", "noisy", "out").err
    ours, theirs = pty.openpty()
    subprocess.run(["stty", "cols", "80", "rows", "24"], stdin=theirs, check=True)
    subprocess.run([*PROGRAM, "adapt", "tri1", "noisy", "out"], stderr=theirs, check=True)
    shown = os.read(ours, 65536)
    os.close(ours)
    os.close(theirs)
    assert b"1/36" in shown and b"36 of 36" not in shown


def test_every_public_name_is_documented_and_the_example_runs(recipe):
    page = (ROOT / "docs/python.md").read_text()
    for name in kaldi_noisecomp.__all__:
        assert getattr(kaldi_noisecomp, name).__doc__ and f"`{name}" in page
    Path("exp").mkdir()
    Path("tri1").rename("exp/tri1")
    example = (
        page.split("```python\n")[1]
        .split("```")[0]
        .replace("data/test/", "noisy/")
        .replace("fcaw", "f3")
    )
    exec(example, {})
    assert kaldi_noisecomp.read_model("f3.mdl").dim == 39


def test_step_setup_shares_out_options_and_keeps_them_text(recipe, cli):
    Path("c.yaml").write_text("beam: 9\nfmllr-passes: 3\n")
    name = "ark:echo '$(touch ran)' é |"
    options = [
        "--config",
        "c.yaml",
        "--min-count",
        200,
        "--binary=false",
        "--noise-recording",
        name,
    ]
    run = cli("step-setup", "likes,estimate", "method,beam", *options)
    # run.pl hands each word to bash once more.
    show = 'echo "$beam"; eval "printf \'%s\\n\' ${estimate_opts[*]}"; echo "${likes_opts[0]}"'
    shown = subprocess.check_output(["bash"], input=run.out + show.encode()).decode()
    assert shown.splitlines() == ["9", f"--noise-recording={name}", "--min-count=200"]
    assert "--binary has no effect" in run.err and not Path("ran").exists()
    assert "did you mean '--beam'" in cli.refuses("step-setup", "likes", "per", "--baem", 1)


@pytest.mark.parametrize("words", [["--enhance=yes"], ["--enhance=T"], ["--config", "on.yaml"]])
def test_a_step_sees_one_spelling_of_true(words, recipe, cli):
    Path("on.yaml").write_text("enhance: true\n")
    lines = cli("step-setup", "align,estimate", "fmllr", "--fmllr=1", *words).out.splitlines()
    assert lines[:4] == [
        b"fmllr=true",
        b"changes_features=false",
        b"align_opts=(--enhance=true)",
        b"estimate_opts=(--enhance=true)",
    ]


def test_a_step_that_cannot_clean_audio_does_not_estimate_from_cleaned_audio(cli):
    run = cli("step-setup", "likes,estimate", "method", "--enhance")
    assert b"estimate_opts=()" in run.out and "--enhance has no effect" in run.err
