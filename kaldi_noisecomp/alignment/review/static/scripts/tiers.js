// Draws the words, phones, uncertainties and differences that are in view, a lane for each speaker.
"use strict";

const LANES_ALWAYS_SHOWN = 2;
const LEAST_LABELLED_PIXELS = 9;
const WIDE_UNCERTAINTY_MS = 20;
const UNSPOKEN_PIXELS = { least: 40, most: 260, perLetter: 8 };

/** Return the elements of all tiers. A click on an item calls `onChoose` with it. */
function tiersOf(recording, view, { selected, showsUnadapted, onChoose }) {
  const button = (item) => itemButton(item, view, item === selected, onChoose);
  return recording.lanes.flatMap((lane) => {
    const utterances = view.visible(lane.utterances);
    if (!utterances.length && recording.lanes.length > LANES_ALWAYS_SHOWN) return [];
    const items = (pick) => utterances.flatMap((one) => view.visible(pick(one) ?? []));
    const itemRow = (name, style, pick) => tierRow(name, style, items(pick).map(button));
    const phonesOf = (one) => (view.isDetailed ? one?.phones : []);
    const bars = uncertaintyBars(items(phonesOf), view);
    const laneHas = (test) => lane.utterances.some(test);
    const differenceRow = (kind) => {
      const pick = (one) => one.differences.filter((item) => item.kind === kind);
      return laneHas((one) => pick(one).length) && itemRow(kind, "differences", pick);
    };
    const compares = showsUnadapted && recording.hasUnadapted;
    return [
      recording.lanes.length > 1 && element("bdi", "speaker", lane.speaker),
      ...["untranscribed", "unspoken"].map(differenceRow),
      itemRow("words", "words", (one) => one.words),
      itemRow("phones", "phones", phonesOf),
      laneHas((one) => one.phones[0]?.startMs != null) &&
        tierRow("uncertainty", "uncertainty", bars),
      compares && itemRow("unadapted", "words unadapted", (one) => one.unadapted?.words),
      compares && itemRow("its phones", "phones unadapted", (one) => phonesOf(one.unadapted)),
    ].filter(Boolean);
  });
}

function tierRow(name, style, children) {
  return element(
    "div",
    "row",
    element("span", "", name),
    element("div", `tier ${style}`, ...children),
  );
}

function itemButton(item, view, isSelected, onChoose) {
  const label = labelOf(item);
  // A long item is cut at the view's edges, so that its label stays in sight.
  let left = Math.max(view.x(item.start), -4);
  let width = Math.min(view.x(item.end), view.width + 4) - left;
  if (item.kind === "unspoken") {
    // Unspoken words take no time, so their flag is as wide as its text.
    const { least, most, perLetter } = UNSPOKEN_PIXELS;
    const wanted = clamp((label.length + 1) * perLetter, least, most);
    [left, width] = [clamp(left + (width - wanted) / 2, 0, view.width - wanted), wanted];
  }
  const button = element("button", styleOf(item) + (isSelected ? " selected" : ""));
  if (width >= LEAST_LABELLED_PIXELS) button.append(label);
  Object.assign(button.style, { left: `${left}px`, width: `${width}px` });
  button.title = `${item.text}\n${detailsOf(item)}`.trim();
  button.tabIndex = -1; // the arrow keys reach the words
  button.onclick = () => onChoose(item);
  return button;
}

/** Return a bar for each boundary between phones, which reaches one standard deviation each way. */
function uncertaintyBars(phones, view) {
  return phones
    .filter((phone) => phone.startMs > 0)
    .map(({ start, startMs }) => {
      const bar = element("i", startMs > WIDE_UNCERTAINTY_MS ? "doubtful" : "");
      const [left, right] = [view.x(start - startMs / 1000), view.x(start + startMs / 1000)];
      Object.assign(bar.style, { left: `${left}px`, width: `${right - left}px` });
      bar.title = `± ${Math.round(startMs)} ms`;
      return bar;
    });
}

/** Draw over the spectrogram the words' boundaries with their uncertainty, and tint the doubts. */
function drawBoundaries(canvas, utterances, view) {
  const context = freshContext(canvas);
  const colours = Object.fromEntries(
    [...KINDS_OF_DOUBT, "accent"].map((name) => [name, colourOf(name)]),
  );
  const band = (start, end, colour, opacity, leastPixels = 1) => {
    const width = Math.max(view.x(end) - view.x(start), leastPixels);
    Object.assign(context, { fillStyle: colour, globalAlpha: opacity });
    context.fillRect(view.x((start + end) / 2) - width / 2, 0, width, canvas.clientHeight);
  };
  for (const item of utterances.flatMap((one) => view.visible(one.steps))) {
    const middle = (item.start + item.end) / 2;
    if (item.kind === "unspoken") band(middle, middle, colours.unspoken, 0.9, 3);
    else if (item.kind !== "spoken") band(item.start, item.end, colours[item.kind], 0.16);
    if (!view.isDetailed || !["spoken", "doubtful", "unknown"].includes(item.kind)) continue;
    for (const [time, ms] of [
      [item.start, item.startMs ?? 0],
      [item.end, item.endMs ?? 0],
    ]) {
      band(time - ms / 1000, time + ms / 1000, colours.accent, 0.12);
      band(time, time, colours.accent, 0.6);
    }
  }
}
