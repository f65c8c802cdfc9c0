"""`download`, against a server on loopback that answers as GitHub's list of releases does."""

import hashlib
import io
import json
import os
import re
import signal
import sys
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest
from support import FIXTURES, tree

import kaldi_noisecomp
from kaldi_noisecomp import NoiseCompError
from kaldi_noisecomp.model.mfa.names import DICTIONARY, locate
from kaldi_noisecomp.model.mfa.transfer import check_address

WORDS = (FIXTURES / "aligning/lexiconp.txt").read_bytes()


def zipped(**replaced):
    files = {
        name: (FIXTURES / "aligning/tri" / name).read_bytes() for name in ("tree", "phones.txt")
    }
    files["final.mdl"] = replaced.get("model", (FIXTURES / "aligning/tri/final.mdl").read_bytes())
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(f"digits/{name}", content)
    return stream.getvalue()


MODEL = zipped()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, address = self.server, urlsplit(self.path)
        server.requests.append(address.path)
        _, place, *tag = address.path.split("/")
        if place == "releases":
            page = int(parse_qs(address.query)["page"][0])
            self.answer(json.dumps(server.entries[100 * page - 100 : 100 * page]).encode())
        elif place == "assets" and self.headers["Accept"] == "application/octet-stream":
            self.answer(b"", 302, Location=f"/files/{tag[0]}")
        elif place == "files":
            server.faults.get(tag[0], Handler.answer)(self, server.files[tag[0]])
        else:
            self.answer(b"<html>Sign in</html>")

    def answer(self, body, status=200, length=None, **headers):
        self.send_response(status)
        if length != "unstated":
            self.send_header("Content-Length", length or len(body))
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        """Keep standard error for the command."""


class Server(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.entries, self.files, self.faults, self.requests = [], {}, {}, []
        self.ending = threading.Event()

    def publish(self, tag, content, **asset):
        self.files[tag] = content
        digest = f"sha256:{hashlib.sha256(content).hexdigest()}"
        usual = {"url": f"{self.url}/assets/{tag}", "size": len(content), "digest": digest}
        self.entries.append({"tag_name": tag, "assets": [{"name": "../../x", **usual, **asset}]})


@pytest.fixture
def server(tmp_path, monkeypatch):
    server = Server()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("KALDI_NOISECOMP_CACHE", "cache")
    monkeypatch.setenv("KALDI_NOISECOMP_MODELS_URL", f"{server.url}/releases")
    server.entries += [{"tag_name": f"g2p-a{n}-v1.0.0", "assets": []} for n in range(100)]
    server.publish("acoustic-digits-v3.0.0", MODEL)
    server.publish("dictionary-digits-v3.0.0", WORDS)
    threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
    yield server
    server.ending.set()
    server.shutdown()
    server.server_close()


def written():
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_a_download_is_used_by_name_and_not_fetched_twice(server, cli, recipe):
    run = cli("download", "digits")
    assert run.out.split() == [b"cache/acoustic/digits.zip", b"cache/dictionary/digits.dict"]
    assert "100%" in run.err
    server.requests.clear()
    cli("download", "digits")
    cli("align", "--method", "none", "noisy", "digits", "digits", "out")
    assert Path("out/words.ctm").read_text() and not server.requests


def test_a_terminal_gets_a_bar(server, cli, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "100%|" in cli("download", "digits").err


def test_versions_and_other_dictionaries(server, cli):
    for version in ("2.0.0", "10.0.0a", "10.0.0"):
        server.publish(f"acoustic-digits-v{version}", MODEL + version.encode())
        server.publish(f"dictionary-digits_us-v{version}", WORDS + f"v{version} SIL".encode())
    assert b"2.0.0 3.0.0 10.0.0 10.0.0a" in cli("download").out
    assert "no version 10.0.0a" in cli("download", "digits").err
    assert written()["cache/acoustic/digits.zip"].endswith(b"10.0.0a")
    cli("download", "--version", "v3.0.0", "--dictionary", "digits_us", "digits")
    assert written()["cache/acoustic/digits.zip"] == MODEL
    assert written()["cache/dictionary/digits_us.dict"].endswith(b"v2.0.0 SIL")
    assert cli("download", "digits_us").out == b"cache/dictionary/digits_us.dict\n"
    server.publish("acoustic-digits_cv-v1.0.0", MODEL)
    assert "--dictionary: digits, digits_us" in cli("download", "digits_cv").err
    assert "It has 2.0.0, 3.0.0" in cli.refuses("download", "--version", "7", "digits")
    assert "did you mean 'digits'" in cli.refuses("download", "digit")


def stall(handler, body):
    handler.answer(body[:9], length=len(body))
    handler.server.ending.wait(5)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda h, body: h.answer(body[:9], length=len(body)), "cut after 9 of"),
        (lambda h, body: h.answer(body[:9], length="unstated"), "sent 9 bytes"),
        (lambda h, body: h.answer(body + b"more"), "sent more than"),
        (lambda h, body: h.answer(body[::-1]), "wrong checksum"),
        (lambda h, body: h.answer(b"", 404), "HTTP 404"),
        (lambda h, body: h.answer(b"", 403, **{"X-RateLimit-Remaining": "0"}), "limit on requests"),
        (lambda h, body: h.answer(b"", 302, Location=h.path), "HTTP 302"),
        (lambda h, body: h.answer(b"", 302, Location=f"ftp{h.server.url[4:]}"), "not an https or"),
        (lambda h, body: None, "connection was cut"),
        (stall, "silent for 0.5 s"),
    ],
)
def test_a_failed_transfer_leaves_nothing(fault, cause, server, cli):
    server.faults["dictionary-digits-v3.0.0"] = fault
    timeout = 0.5 if fault is stall else 30
    assert cause in cli.refuses("download", "--timeout", timeout, "digits")
    assert not os.listdir()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_keeps_the_earlier_files(stop, server, cli):
    def interrupt(handler, body):
        handler.answer(body[:9], length=len(body))
        signal.pthread_kill(threading.main_thread().ident, stop)
        server.ending.wait(5)

    cli("download", "digits")
    before = written()
    server.publish("acoustic-digits-v3.1.0", MODEL + b"newer")
    server.faults["dictionary-digits-v3.0.0"] = interrupt
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    try:
        assert cli.run("download", "--force", "digits").status == 128 + stop
    finally:
        signal.signal(signal.SIGINT, handler)
    assert written() == before and not list(Path().rglob(".partial*"))


@pytest.mark.parametrize(
    ("kind", "content", "cause"),
    [
        ("acoustic", b"<html>Sign in</html>", "nor a readable zip"),
        ("acoustic", zipped(model=b"no model"), "its final.mdl"),
        ("dictionary", b"<!DOCTYPE html>\n<p>Sign in</p>", "lines of 'word phones'"),
        ("dictionary", b"", "lines of 'word phones'"),
        ("dictionary", b"Not Found", "no phone 'Found'"),
    ],
    ids=range(5),
)
def test_a_file_of_another_kind_is_not_kept(kind, content, cause, server, cli):
    server.publish(f"{kind}-digits-v3.0.0", content)
    assert cause in cli.refuses("download", "digits")
    assert not os.listdir()


def test_a_second_dictionary_must_fit_the_cached_model(server, cli):
    cli("download", "digits")
    server.publish("dictionary-other-v3.0.0", b"one q q")
    assert "no phone 'q'" in cli.refuses("download", "--dictionary", "other", "digits")
    assert list(tree("cache/dictionary")) == ["digits.dict"]


def test_bad_names_and_addresses(server, cli):
    for name in ("../x", "/x", "..", "a/b", "a\\b", ""):
        assert "is not the name" in cli.refuses("download", name)
    assert "is not the name" in cli.refuses("download", "--dictionary", "../x", "digits")
    assert not server.requests
    assert "did not send a list" in cli.refuses("download", "--base-url", f"{server.url}/page")
    server.publish("acoustic-local-v1.0.0", MODEL, url=Path("model.zip").absolute().as_uri())
    assert "not an https or http address" in cli.refuses("download", "local")
    with pytest.raises(NoiseCompError, match="not an https address"):
        check_address(server.url, server.url.replace("http", "https"))
    assert not os.listdir()


def test_only_one_module_imports_the_network():
    root = Path(kaldi_noisecomp.__file__).parent
    network = re.compile(r"^\s*(import|from) (urllib\.request|http|socket|requests)\b", re.M)
    assert [p.name for p in root.rglob("*.py") if network.search(p.read_text())] == ["transfer.py"]


def test_a_dictionary_is_of_the_cached_models_version(server, cli):
    for version in ("2.0.0a", "3.0.0"):
        server.publish(f"acoustic-digits-v{version}", MODEL)
        server.publish(f"dictionary-other-v{version}", WORDS + f"v{version} SIL".encode())
    cli("download", "digits@2.0.0a")
    cli("download", "--dictionary", "other", "digits")
    assert written()["cache/dictionary/other.dict"].endswith(b"v2.0.0a SIL")
    assert locate(Path("digits@2.0.0a"), DICTIONARY) == Path("cache/dictionary/digits.dict")
    assert "download digits@3.0.0" in cli.refuses("info", "digits@3.0.0")


@pytest.mark.parametrize("stale_version", ["2.0.0a", "3.0.0"])
def test_a_dialects_dictionary_is_taken_if_only_that_fits(stale_version, server, cli):
    server.publish("acoustic-demo_mfa-v3.0.0", MODEL)
    server.publish(f"dictionary-demo_mfa-v{stale_version}", WORDS + b"old q q\nolder q\n")
    for dialect in ("north", "south"):
        server.publish(f"dictionary-demo_{dialect}_mfa-v3.0.0", WORDS)
    run = cli("download", "demo_mfa")
    assert run.out.endswith(b"demo_north_mfa.dict\n") and "demo_south_mfa" in run.err
    assert list(tree("cache/dictionary")) == ["demo_north_mfa.dict"]
    server.publish("dictionary-demo_south_mfa-v4.0.0", b"new q q")
    cli("download", "demo_south_mfa")
    assert written()["cache/dictionary/demo_south_mfa.dict"] == WORDS


def test_a_bundle_is_pinned_by_the_hubs_refs(tmp_path, monkeypatch):
    monkeypatch.setenv("HF_HUB_CACHE", str(tmp_path))
    repository = tmp_path / "models--MontrealCorpusTools--demo"
    (repository / "refs").mkdir(parents=True)
    for ref, commit in (("3.3.0", "abc"), ("main", "def")):
        (repository / "refs" / ref).write_text(commit)
        (repository / "snapshots" / commit / "dictionary").mkdir(parents=True)
    assert [locate(Path(name), DICTIONARY).name for name in ("demo@3.3.0", "demo")] == [
        "abc",
        "def",
    ]


def test_a_short_wait_is_sat_out_and_a_long_one_is_named(server, cli, monkeypatch):
    waits, asked = [], ["2", "Thu, 01 Jan 2015 00:00:00 GMT"]
    monkeypatch.setattr("kaldi_noisecomp.model.mfa.transfer.time.sleep", waits.append)

    def busy(handler, body):
        handler.answer(b"", 429, **{"Retry-After": asked.pop(0)}) if asked else handler.answer(body)

    server.faults["acoustic-digits-v3.0.0"] = busy
    cli("download", "digits")
    assert waits == [2, 0]
    asked.append("900")
    assert "try again in 900 s" in cli.refuses("download", "--force", "digits")


def test_the_token_goes_to_github_alone(server, cli, monkeypatch):
    def noting(name):
        def note(handler, body):
            seen[name] = handler.headers["Authorization"]
            handler.answer(body)

        return note

    seen, elsewhere = {}, Server()
    threading.Thread(target=elsewhere.serve_forever, args=(0.005,), daemon=True).start()
    monkeypatch.setenv("GITHUB_TOKEN", "secret")
    server.faults["dictionary-digits-v3.0.0"] = noting("same")
    elsewhere.files["a"], elsewhere.faults["a"] = MODEL, noting("other")
    moved = f"{elsewhere.url}/files/a"
    server.faults["acoustic-digits-v3.0.0"] = lambda h, _: h.answer(b"", 302, Location=moved)
    cli("download", "digits")
    assert seen == {"same": None, "other": None}
    origin = "kaldi_noisecomp.model.mfa.transfer._TOKEN_ORIGIN"
    monkeypatch.setattr(origin, urlsplit(server.url)[:2])  # so that our server stands for GitHub
    cli("download", "--force", "digits")
    elsewhere.shutdown()
    elsewhere.server_close()
    assert seen == {"same": "Bearer secret", "other": None}
