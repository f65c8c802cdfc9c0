"""The review page in headless Chromium, opened from disk and worked with real clicks and keys."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from review_support import (
    EXTRA,
    TEXT,
    delivered,
    noisy,
    reviewed,
    write_call,
    write_imperfect_talk,
    write_recording,
)
from support import FIXTURES, demo_speech, inside

from kaldi_noisecomp.alignment.review.doubts import is_doubtful
from kaldi_noisecomp.alignment.review.scripts import write_script
from kaldi_noisecomp.io.files.outputs import Outputs

webdriver = pytest.importorskip("selenium.webdriver", reason="the browser tests need selenium")
Keys = webdriver.Keys

ODD_NAME = "<img_src=x>'\"#%20&שלום"
ODD_WORD = "</script><b>\"x'\\"

# Notes what is sent to the loudspeaker, which then still plays it.
LISTENER = """
window.played = [];
const realStart = AudioBufferSourceNode.prototype.start;
AudioBufferSourceNode.prototype.start = function (when, offset, seconds) {
  const rate = this.buffer.sampleRate;
  const [first, stop] = [offset, offset + seconds].map((time) => Math.round(time * rate));
  played.push({ when, seconds, samples: [...this.buffer.getChannelData(0).slice(first, stop)] });
  realStart.call(this, when, offset, seconds);
};
"""


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, out, name=None):
        self.driver.get(Path(out, "review/index.html").as_uri())
        self.until(lambda: self.text("#name"))
        if name:
            self.click(".entry bdi", name)
            self.until(lambda: self.text("#name") == name)
        self.settle()

    def until(self, condition):
        from selenium.webdriver.support.wait import WebDriverWait

        return WebDriverWait(self.driver, 30, 0.05).until(lambda _: condition())

    def settle(self):
        self.until(lambda: self.run("return byId('timeline').ariaBusy") == "false")

    def run(self, script, *arguments):
        return self.driver.execute_script(script, *arguments)

    def find(self, selector):
        return self.driver.find_elements("css selector", selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)"
        return self.run(script, selector)

    def text(self, selector):
        return "".join(self.texts(selector))

    def click(self, selector, text=None):
        self.find(selector)[self.texts(selector).index(text) if text else 0].click()
        self.settle()

    def press(self, keys):
        webdriver.ActionChains(self.driver, 0).send_keys(keys).perform()
        self.settle()

    def played(self, parts=1):
        self.until(lambda: self.run("return played.length") >= parts)
        return self.run("return played.splice(0)")

    def darkness(self):
        """The spectrogram's ink, (rows from the top, columns), in at most 50 columns."""
        script = """
            const canvas = byId("spectrogram"), small = new OffscreenCanvas(50, canvas.height);
            const context = small.getContext("2d");
            context.drawImage(canvas, 0, 0, 50, canvas.height);
            const { data } = context.getImageData(0, 0, 50, canvas.height);
            return [...data.filter((_, n) => n % 4 == 3)];
        """
        return np.reshape(self.run(script), (-1, 50))


@pytest.fixture(scope="module")
def driver():
    names = ("chromium", "chromium-browser", "google-chrome")
    browser, steerer = (
        next(filter(None, map(shutil.which, names)), None),
        shutil.which("chromedriver"),
    )
    if not (browser and steerer):
        pytest.skip("the browser tests need Chromium and chromedriver; Debian has chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    for flag in ("headless", "disable-gpu", "disable-dev-shm-usage", "mute-audio"):
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium refuses to start as root with its sandbox
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND")  # the page needs no network
    options.add_argument("--window-size=1100,900")
    options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
    with webdriver.Chrome(options, webdriver.ChromeService(steerer)) as driver:
        driver.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": LISTENER})
        yield driver


@pytest.fixture
def page(driver):
    yield Page(driver)
    assert driver.get_log("browser") == []


@pytest.fixture(scope="module")
def run(driver, tmp_path_factory):
    root = tmp_path_factory.mktemp("review") / "a #1 100%"
    ((key, speech),) = demo_speech(count=1).items()
    first, _, *rest = TEXT[key].split()
    write_imperfect_talk(root / "corpus/talk.wav")
    write_call(root / "corpus/call.wav")
    write_recording(root / f"corpus/{ODD_NAME}.wav", noisy(speech), [first, f"[{ODD_WORD}]", *rest])
    write_recording(root / "corpus/caf\udce9.wav", np.sin(np.arange(8000) * np.pi / 4) / 4)
    return root, reviewed(root / "corpus", root / "out")


def test_a_click_on_a_word_plays_just_that_word(page, run):
    root, result = run
    page.open(root / "out", "talk")
    word = result.words["talk"][2]
    page.click(".words button", word.word)
    (part,) = page.played()
    said = soundfile.read(root / "corpus/talk.wav")[0][
        round(8000 * word.start) : round(8000 * word.end)
    ]
    np.testing.assert_allclose(part["samples"], said, atol=1e-4)
    assert f"{word.start:.3f} s ± " in page.text("#details")
    assert page.texts(".selected") == [word.word] * 2  # in its tier and in the transcript
    button, tier = page.find(".words .selected")[0].rect, page.find(".tier.words")[0].rect
    assert button["width"] / tier["width"] == pytest.approx((word.end - word.start) / 3, abs=0.003)
    assert len(page.find(".uncertainty i")) > 15 and page.text("#noise-level").startswith("noise ")
    page.press(Keys.LEFT)
    assert page.text("#details bdi") == result.words["talk"][1].word and page.played()
    assert not page.find(".unadapted")
    page.press("u")
    assert page.texts(".words.unadapted button")[:3] == page.texts(".words button")[:3]


def test_keys_step_through_the_doubts_and_on_to_other_recordings(page, run):
    root, result = run
    page.open(root / "out", "talk")
    doubts = [(one.start, one.kind) for one in result.differences["talk"]]
    for word in result.words["talk"]:
        if word.status == "unknown" or is_doubtful(word):
            doubts.append((word.start, "doubtful" if is_doubtful(word) else "unknown"))
    kinds = [kind for _, kind in sorted(doubts)]
    assert {"unknown", "unspoken", "untranscribed"} <= set(kinds)
    for kind in kinds:
        page.press("n")
        assert page.find(f"#tiers .selected.{kind}")
    back = len(kinds) - 1 - kinds.index("unspoken")
    page.press("p" * back)
    assert page.text("#tiers .selected") == EXTRA == " ".join(page.texts("#transcript .selected"))
    page.press("n" * back)
    page.find("#filter")[0].send_keys("caf")
    page.click("#next")
    page.until(lambda: page.text("#name") == "caf\\xe9")
    assert result.failed["caf\udce9"] in page.text("#details")
    page.press("n")
    assert page.text("#details") == "There is no further doubt."


def test_playing_runs_on_from_one_piece_into_the_next(page, run):
    page.open(run[0] / "out", "talk")
    overview, seconds = page.find("#overview")[0], delivered(run[0] / "out", 3)["seconds"]
    offset = round((19 / seconds - 0.5) * overview.rect["width"])
    webdriver.ActionChains(page.driver, 0).move_to_element_with_offset(
        overview, offset, 0
    ).click().perform()
    page.settle()
    assert "0:19.0" in page.texts("#ruler span")
    page.click("#picture")
    first, second = page.played(2)
    assert first["seconds"] == pytest.approx(1, abs=0.1)
    assert second["when"] == pytest.approx(first["when"] + first["seconds"])
    assert page.text("#play") == "Stop"
    page.press(" ")
    assert page.text("#play") == "Play"


def test_names_stay_text_and_speakers_get_lanes(page, run):
    page.open(run[0] / "out", ODD_NAME)
    assert page.texts(".words .unknown") == page.texts("#transcript .unknown") == [f"[{ODD_WORD}]"]
    assert not page.find("img, b")
    page.click(".entry bdi", "call")
    page.until(lambda: page.texts(".speaker") == ["ann", "bob"])
    page.click("#transcript p:nth-child(2) .spoken")
    assert page.text("#sounds option:checked") == "channel 1"
    assert np.std(page.played()[0]["samples"]) > 0.01  # the other channel is all but silent there
    page.click("#failed .entry")
    page.until(lambda: page.text(".words .failed"))
    page.settle()
    rows = page.darkness().sum(axis=1)  # that recording is a tone of 1 kHz
    assert 4000 * (1 - np.average(range(len(rows)), weights=rows) / len(rows)) == pytest.approx(
        1000, abs=60
    )


def test_features_without_audio_in_a_list_of_thousands(page, tmp_path):
    with inside(FIXTURES):
        reviewed("noisy", tmp_path, method="none")
    index = delivered(tmp_path, "list")
    index["recordings"] = [
        {**one, "name": f"{one['name']} {n}"} for n in range(100) for one in index["recordings"]
    ]
    with Outputs() as outputs:
        write_script(tmp_path / "review", "list", index, outputs)
    page.open(tmp_path)
    assert page.text("#aligned .count") == "3600" and len(page.find(".entry")) < 40
    page.find("#filter")[0].send_keys("M3-07 99", Keys.ENTER)
    page.until(lambda: page.text("#name") == "m3-07 99")
    page.settle()
    assert "no audio" in page.text("#details") and not page.find("#play")[0].is_enabled()
    assert page.darkness().shape == (23, 50) and page.darkness().max() > 200
    for piece in (tmp_path / "review/data").glob("*-*.js"):
        piece.unlink()
    page.driver.refresh()
    assert "Keep the folder" in page.until(lambda: page.text("#problem"))
    page.driver.get("about:blank")
    assert "ERR_FILE_NOT_FOUND" in str(page.driver.get_log("browser"))
