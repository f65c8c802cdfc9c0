// Starts the page, and connects its keys, buttons and mouse wheel to the review.
"use strict";

const ZOOM_STEP = 1.6;
const PAGE_SHARE = 0.8;

function connectKeysAndButtons(review) {
  const { timeline } = review;
  const turnPage = (pages) =>
    timeline.moveTo(timeline.view.start + pages * PAGE_SHARE * timeline.view.seconds);
  const actions = new Map([
    ["n", () => review.stepDoubt(1)],
    ["p", () => review.stepDoubt(-1)],
    ["arrowright", () => review.stepWord(1)],
    ["arrowleft", () => review.stepWord(-1)],
    ["arrowdown", () => review.stepRecording(1)],
    ["arrowup", () => review.stepRecording(-1)],
    ["pagedown", () => turnPage(1)],
    ["pageup", () => turnPage(-1)],
    [" ", () => review.playOrStop()],
    ["r", () => review.repeat(true)],
    ["u", () => byId("compare").click()],
    ["+", () => timeline.zoom(1 / ZOOM_STEP)],
    ["=", () => timeline.zoom(1 / ZOOM_STEP)],
    ["-", () => timeline.zoom(ZOOM_STEP)],
  ]);
  addEventListener("keydown", (event) => {
    const action = actions.get(event.key.toLowerCase());
    const isForBrowser = event.ctrlKey || event.metaKey || event.altKey;
    const takers = event.key === " " ? "input, select, button" : "#filter, select";
    if (!action || isForBrowser || event.target.matches(takers)) return;
    event.preventDefault();
    action();
  });
  // A button keeps the focus only if the keys gave it, or Space would press it again.
  addEventListener("click", ({ detail, target }) => detail && target.closest("button")?.blur());
  const keyOfButton = { play: " ", previous: "p", next: "n", "zoom-in": "+", "zoom-out": "-" };
  for (const [id, key] of Object.entries(keyOfButton)) byId(id).onclick = actions.get(key);
}

function connectInputs(review) {
  const { timeline } = review;
  const choose = (isOn) => {
    document.body.classList.toggle("choosing", isOn);
    review.filter(byId("filter").value);
  };
  byId("filter").oninput = () => choose(true);
  byId("list-toggle").onclick = () => choose(undefined);
  addEventListener("hashchange", () => review.openAddressed());
  byId("filter").onkeydown = ({ key, target }) => {
    if (key !== "Enter" || !review.entries.length) return;
    target.blur();
    review.open(review.entries[0]);
  };
  byId("compare").onchange = ({ target }) => {
    timeline.showsUnadapted = target.checked;
    timeline.redraw();
  };
  timeline.showsUnadapted = byId("compare").checked; // a browser may keep it over a reload
  byId("sounds").onchange = ({ target }) => {
    review.player.stop();
    Object.assign(timeline, {
      sound: timeline.recording.sounds[target.selectedIndex],
      selected: null,
    });
    timeline.redraw();
    target.blur();
  };
}

function connectMouse(review) {
  const { timeline } = review;
  const timeAt = (event) =>
    timeline.view.time(event.clientX - byId("picture").getBoundingClientRect().left);
  byId("picture").onclick = (event) => review.play(timeAt(event));
  const onWheel = (event) => {
    const sideways = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
    // A plain turn of the wheel is left to scroll the page, which many speakers make long.
    if (event.ctrlKey) timeline.zoom(ZOOM_STEP ** clamp(event.deltaY / 100, -1, 1), timeAt(event));
    else if (event.shiftKey || Math.abs(sideways) > Math.abs(event.deltaY))
      timeline.moveTo(timeline.view.time(sideways));
    else return;
    event.preventDefault();
  };
  byId("zoomed").addEventListener("wheel", onWheel, { passive: false });
}

async function start() {
  const review = new Review(await load("list"));
  review.filter(history.state?.filter ?? byId("filter").value);
  const opening = review.openAddressed();
  await opening.finally(() =>
    [connectKeysAndButtons, connectInputs, connectMouse].forEach((connect) => connect(review)),
  );
}

start();
