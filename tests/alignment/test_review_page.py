"""The review page in Chromium and Firefox, opened from disk and worked with clicks and keys."""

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
    recording_named,
    reviewed,
    write_call,
    write_imperfect_talk,
    write_recording,
    write_words,
)
from support import CONFIG, DELTAS, FIXTURES, demo_speech, edit, inside

from kaldi_noisecomp import align_data_dir
from kaldi_noisecomp.alignment.review.doubts import is_doubtful
from kaldi_noisecomp.alignment.review.scripts import write_script
from kaldi_noisecomp.io.files.outputs import Outputs

webdriver = pytest.importorskip("selenium.webdriver", reason="the browser tests need selenium")
Keys = webdriver.Keys

ODD_NAME = "<img_src=x>'\"#%20&שלום"
ODD_WORD = "<img src=x><script>\"x'\\"

# Notes what is sent to the loudspeaker, which then still plays it.
LISTENER = """
window.played = [];
window.errors = [];
addEventListener("error", (event) => errors.push(event.message));
addEventListener("unhandledrejection", (event) => errors.push(String(event.reason)));
const realStart = AudioBufferSourceNode.prototype.start;
AudioBufferSourceNode.prototype.start = function (when, offset, seconds) {
  const rate = this.buffer.sampleRate;
  const [first, stop] = [offset, offset + seconds].map((time) => Math.round(time * rate));
  played.push({ when, seconds, samples: [...this.buffer.getChannelData(0).slice(first, stop)] });
  realStart.call(this, when, offset, seconds);
};
// Firefox's audio clock stands still on a machine without a sound device.
if (navigator.userAgent.includes("Firefox")) {
  const get = () => performance.now() / 1000;
  Object.defineProperty(BaseAudioContext.prototype, "currentTime", { get });
}
"""


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, out, name=None):
        Path(out, "review/listener.js").write_text(f"if (!window.played) {{ {LISTENER} }}")
        self.driver.get("about:blank")
        self.driver.get(Path(out, "review/index.html").as_uri())
        self.loaded()
        if name:
            self.choose(name)

    def loaded(self):
        self.until(lambda: self.text("#name"))
        self.run("document.head.appendChild(document.createElement('script')).src = 'listener.js'")
        self.until(lambda: self.run("return Boolean(window.played)"))
        self.settle()

    def choose(self, name):
        self.click(".entry bdi", name)
        self.until(lambda: self.text("#name") == name)
        self.settle()

    def search(self, text):
        self.find("#filter")[0].clear()
        self.find("#filter")[0].send_keys(text)
        return self.texts(".entry bdi")

    def resize(self, width, height):
        """Give the page itself this size, whatever the browser puts around it."""
        spare = self.run("return [outerWidth - innerWidth, outerHeight - innerHeight]")
        self.driver.set_window_size(width + spare[0], height + spare[1])
        self.until(lambda: self.run("return innerHeight") <= height + 1)

    def view(self):
        """The start and the end of the view, as shares of the recording."""
        style = self.run("return [byId('window').style.left, byId('window').style.width]")
        left, width = (float(percent[:-1]) / 100 for percent in style)
        return left, left + width

    def can_read(self, selector):
        """Whether nothing covers or clips the middle of each such element."""
        script = """
            return [...document.querySelectorAll(arguments[0])].map((one) => {
              const { x, y, width, height } = one.getBoundingClientRect();
              return one.contains(document.elementFromPoint(x + width / 2, y + height / 2));
            });
        """
        return set(self.run(script, selector)) == {True}

    def until(self, condition):
        from selenium.webdriver.support.wait import WebDriverWait

        return WebDriverWait(self.driver, 30, 0.05).until(lambda _: condition())

    def settle(self):
        self.until(lambda: self.run("return byId('timeline').ariaBusy") == "false")

    def run(self, script, *arguments):
        by_id = "const byId = (id) => document.getElementById(id);"  # Firefox hides the page's own
        return self.driver.execute_script(by_id + script, *arguments)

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
        self.until(lambda: self.run("return window.played.length") >= parts)
        return self.run("return window.played.splice(0)")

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


def chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    browser = next(filter(None, map(shutil.which, names)), None)
    if not (browser and (steerer := shutil.which("chromedriver"))):
        pytest.skip("these tests need Chromium and chromedriver; Debian has chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    for flag in ("headless", "disable-gpu", "disable-dev-shm-usage", "mute-audio"):
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium refuses to start as root with its sandbox
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND")  # the page needs no network
    options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
    return webdriver.Chrome(options, webdriver.ChromeService(steerer))


def firefox():
    browser = shutil.which("firefox-esr") or shutil.which("firefox")
    if not (browser and (steerer := shutil.which("geckodriver"))):
        pytest.skip("these tests need Firefox and geckodriver, which conda-forge has")
    options = webdriver.FirefoxOptions()
    options.binary_location = browser
    options.add_argument("--headless")
    options.set_preference("media.volume_scale", "0.0")
    options.set_preference("network.dns.disabled", True)  # the page needs no network
    return webdriver.Firefox(options, webdriver.FirefoxService(steerer))


@pytest.fixture(scope="module", params=[chromium, firefox])
def driver(request):
    with request.param() as driver:
        yield driver


@pytest.fixture
def page(driver):
    driver.set_window_size(1100, 900)
    yield Page(driver)
    assert not driver.execute_script("return window.errors")
    assert driver.name == "firefox" or driver.get_log("browser") == []


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    root = tmp_path_factory.mktemp("review") / "a #1 100%"
    ((key, speech),) = demo_speech(count=1).items()
    first, _, *rest = TEXT[key].split()
    write_imperfect_talk(root / "corpus/talk.wav")
    write_call(root / "corpus/call.wav")
    edit(root / "corpus/call.TextGrid", with_a_scrap_for_bob)
    write_recording(root / f"corpus/{ODD_NAME}.wav", noisy(speech), [first, f"[{ODD_WORD}]", *rest])
    write_recording(root / "corpus/caf\udce9.wav", np.sin(np.arange(8000) * np.pi / 4) / 4)
    (root / "corpus/lost.lab").write_text("NO SOUND")
    return root, reviewed(root / "corpus", root / "out")


def with_a_scrap_for_bob(grid):
    """Add a turn to the last tier that is too short to be aligned."""
    head, _, tail = grid.decode().rpartition("intervals: size = ")
    count, _, rest = tail.partition("\n")
    return f'{head}{int(count) + 1}\n{rest}\n3.0 3.05 "ONE"\n'.encode()


def test_a_click_on_a_word_plays_just_that_word(page, run):
    root, result = run
    page.open(root / "out", "talk.wav")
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
    page.open(root / "out", "talk.wav")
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
    page.until(lambda: page.text("#name") == "caf\\xe9.wav")
    assert result.failed["caf\udce9"] in page.text("#details")
    page.press("n")
    assert page.text("#details") == "There is no further doubt in the recordings that match."


def test_playing_runs_on_from_one_piece_into_the_next(page, run):
    page.open(run[0] / "out", "talk.wav")
    overview, seconds = (
        page.find("#overview")[0],
        recording_named(run[0] / "out", "talk")["seconds"],
    )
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
    page.open(run[0] / "out", f"{ODD_NAME}.wav")
    page.click("#transcript .unknown")
    page.press("+" * 5)
    assert page.texts(".words .unknown") == page.texts("#transcript .unknown") == [f"[{ODD_WORD}]"]
    page.press("-" * 5)
    page.played()
    assert not page.find("img, b")
    page.choose("call.wav")
    page.until(lambda: page.texts(".speaker") == ["ann", "bob"])
    page.click("#transcript p:nth-child(3) .spoken")
    assert page.text("#sounds option:checked") == "bob (channel 1)"
    assert np.std(page.played()[0]["samples"]) > 0.01  # the other channel is all but silent there
    page.choose("caf\\xe9.wav")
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
    page.until(lambda: page.text("#name") == "m3-07")
    page.settle()
    assert "no audio" in page.text("#details") and not page.find("#play")[0].is_enabled()
    assert page.darkness().shape == (23, 50) and page.darkness().max() > 200
    page.driver.get("about:blank")
    for piece in (tmp_path / "review/data").glob("*-*.js"):
        piece.unlink()
    page.driver.get((tmp_path / "review/index.html").as_uri())
    assert "Keep the folder" in page.until(lambda: page.text("#problem"))
    page.driver.get("about:blank")
    assert page.driver.name == "firefox" or "ERR_FILE_NOT_FOUND" in str(
        page.driver.get_log("browser")
    )


def test_the_level_is_in_register_with_the_sound(page, tmp_path):
    times = np.arange(6 * 8000) / 8000
    burst = np.sin(2000 * np.pi * times) * np.exp(-(((times - 5.1) / 0.015) ** 2)) / 2
    write_recording(tmp_path / "data/burst.wav", noisy(burst, 1e-3))
    write_recording(tmp_path / "data/other.wav", noisy(demo_speech()["m3-00"]), [TEXT["m3-00"]])
    reviewed(tmp_path / "data", tmp_path / "out", method="none")
    page.open(tmp_path / "out", "burst.wav")
    page.press(Keys.PAGE_DOWN * 2)
    script = """
        const canvas = byId("levels"), { width, height } = canvas;
        const { data } = canvas.getContext("2d").getImageData(0, 0, width, Math.round(height / 2));
        const ink = Array(width).fill(0);
        for (let n = 0; n < data.length / 4; n++) ink[n % width] += data[4 * n + 3];
        return ink;
    """
    ink, (start, end) = page.run(script), 6 * np.array(page.view())
    middle = np.average(np.arange(len(ink)) + 0.5, weights=ink) / len(ink)
    assert start + middle * (end - start) == pytest.approx(5.1, abs=0.004)


def test_recordings_are_found_by_the_names_that_people_know(page, tmp_path):
    long = "a_very_long_name_of_an_interview_in_the_field_{}_recorded_at_home.wav"
    names = [
        "ann/take 1.wav",
        "ann/take_2.wav",
        "Café.wav",
        "İstanbul.wav",
        *map(long.format, "xy"),
    ]
    for name in names:
        write_recording(tmp_path / "data" / name, noisy(demo_speech()["m3-00"]), [TEXT["m3-00"]])
    reviewed(tmp_path / "data", tmp_path / "out", method="none")
    page.open(tmp_path / "out")
    for text, number in (
        ("take 1", 0),
        ("take_2.wav", 1),
        ("ann/take_2", 1),
        ("cafe", 2),
        ("istanbul", 3),
    ):
        assert page.search(text) == [names[number]]
    page.search("very")
    tails = page.find(".entry bdi span:last-child")
    assert {tail.text[:7] for tail in tails} == {"field_x", "field_y"}
    assert min(tail.rect["width"] for tail in tails) > 100
    assert page.text(".share") == ""  # Kaldi's graph gives no confidences

    page.driver.get("about:blank")
    page.driver.back()
    page.loaded()
    assert len(page.find(".entry")) == 2 and page.find("#filter")[0].get_property("value") == "very"


def test_an_open_page_stays_right_when_the_corpus_is_aligned_again(page, tmp_path):
    def write(name, key, extra=""):
        write_recording(tmp_path / f"data/{name}.wav", noisy(speech[key]), [TEXT[key] + extra])

    speech, out = demo_speech(count=3), tmp_path / "out"
    write("b", "m3-00", " [x] [y]")
    write("c", "m3-01", " [x]")
    reviewed(tmp_path / "data", out, review_unadapted=False)
    page.open(out)
    assert page.text("#name") == "b.wav"
    write("a", "m3-02", " [x] [y]")
    write("b", "m3-00")
    reviewed(tmp_path / "data", out, review_unadapted=False)
    for name, key in (("c.wav", "m3-01"), ("b.wav", "m3-00")):
        page.choose(name)
        assert page.text("#transcript .text").startswith(TEXT[key])
    page.driver.refresh()
    page.loaded()
    assert page.text("#name") == "b.wav" == page.texts(".entry bdi")[-1]
    visited = []
    while "no further doubt" not in (before := page.text("#details")):
        page.press("n")
        page.until(lambda before=before: page.text("#details") != before)
        visited.append(page.text("#name"))
    assert {"a.wav", "c.wav"} <= set(visited)


def test_a_failed_turn_is_heard_on_its_speakers_channel_or_on_both(page, run):
    page.open(run[0] / "out", "call.wav")
    assert page.texts("#sounds option") == ["ann (channel 0)", "bob (channel 1)", "both channels"]
    page.click("#transcript .failed")
    assert page.text("#sounds option:checked") == "bob (channel 1)" and page.played()
    page.click("#sounds option", "both channels")
    for turn in (1, 3):
        page.click(f"#transcript p:nth-child({turn}) .spoken")
        assert np.std(page.played()[0]["samples"]) > 0.01
    assert page.text("#sounds option:checked") == "both channels"


def test_the_view_shows_what_is_chosen_and_obeys(page, run):
    root, result = run
    seconds = recording_named(root / "out", "talk")["seconds"]
    (gap,) = (one for one in result.differences["talk"] if one.end - one.start > 1.5)

    def shows(time):
        return page.view()[0] <= time / seconds <= page.view()[1]

    page.open(root / "out", "talk.wav")
    page.run("document.querySelector('#transcript .untranscribed').scrollIntoView()")
    page.click("#transcript .untranscribed")
    page.press(" " + "+" * 4)
    assert shows(gap.start) and not shows(gap.start + 0.5)
    page.press("r")
    page.until(lambda: not shows(gap.start))  # it follows the sound
    page.press("r")
    assert shows(gap.start)
    page.press(Keys.PAGE_UP * 6)
    scrolled = page.view()
    page.until(lambda: page.text("#play") == "Play")
    assert page.view() == scrolled and not shows(gap.start)


def test_space_resumes_and_leaves_a_focused_control_alone(page, run):
    page.open(run[0] / "out", "talk.wav")
    page.press(" ")
    whole = page.played()[0]["seconds"]
    page.until(lambda: page.run("return parseFloat(byId('cursor').style.left)") > 100)
    page.press("  ")
    assert page.played()[0]["seconds"] < whole - 0.2
    page.press(" ")
    page.run("byId('compare').focus()")
    page.press(" ")
    assert page.find("#compare")[0].is_selected() and page.text("#play") == "Play"
    before = page.view()
    page.run("byId('zoom-in').focus()")
    page.press(" ")
    assert np.ptp(page.view()) < np.ptp(before) and page.text("#play") == "Play"


def test_a_transcript_without_audio_is_listed(page, run):
    page.open(run[0] / "out", "lost.lab")
    assert "no audio" in page.text("#details") and "NO SOUND" in page.text("#transcript")


def test_a_guessed_word_says_so(page, tmp_path):
    words = write_words(tmp_path / "words.dict", without=["SEVEN"])
    write_recording(tmp_path / "data/a.wav", noisy(demo_speech()["m3-00"]), [TEXT["m3-00"]])
    align_data_dir(
        DELTAS, tmp_path / "data", tmp_path / "out", lang=words, review=True, mfcc_config=CONFIG
    )
    page.open(tmp_path / "out")
    page.click("#transcript .guessed")
    assert "it was guessed: S EH V AH N" in page.text("#details")


@pytest.mark.parametrize("size", [(1366, 650), (1366, 520), (500, 700)])
def test_words_and_details_can_be_read_in_a_small_window(size, page, run):
    page.open(run[0] / "out", "call.wav")
    page.resize(*size)
    for _ in range(2):
        page.run("[...document.querySelectorAll('#transcript .spoken')].at(-1).click()")
        page.settle()
    assert page.can_read("#details, #tiers .selected, #transcript .selected")
    assert page.find("#picture")[0].rect["width"] > 0.65 * size[0]
    if size[0] < 700:
        page.click("#list-toggle")
    page.choose("talk.wav")
    assert page.can_read("#details")
