// Keeps the stretch of the recording that is in view, and draws everything that shares its time axis.
"use strict";

const VIEW_SECONDS = { least: 0.25, usual: 3, most: 30 };
const TICK_SECONDS = [0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 60];
const LEAST_TICK_PIXELS = 70;
const EDGE_SHARE = 0.1; // of the view, beside a boundary that is to be seen

class Timeline {
  recording = null;
  sound = null;
  selected = null;
  showsUnadapted = false;
  /** Whether the view turns the page with what is played. Any move by the user ends that. */
  follows = false;
  #start = 0;
  #seconds = VIEW_SECONDS.usual;
  #isWaiting = false;
  #pictured = "";
  #revealsSelected = false;

  /** `index` is the list's data. A click on an item calls `onChoose` with it. */
  constructor(index, onChoose) {
    Object.assign(this, { index, onChoose });
    this.overview = new Overview((time) => this.moveTo(time - this.view.seconds / 2));
    new ResizeObserver(() => this.redraw()).observe(byId("picture"));
  }

  get view() {
    const whole = Math.max(this.recording.seconds, VIEW_SECONDS.least);
    const seconds = Math.min(this.#seconds, whole);
    return new View(clamp(this.#start, 0, whole - seconds), seconds, byId("picture").clientWidth);
  }

  show(recording) {
    Object.assign(this, { recording, sound: recording.utterances[0].sound, selected: null });
    this.moveTo(recording.steps[0].start - this.#seconds / 10);
  }

  moveTo(start) {
    this.follows = false;
    this.#start = start;
    this.redraw();
  }

  /** Widen the view by a factor, while the time at `anchor` stays in its place. */
  zoom(factor, anchor) {
    const [before, follows] = [this.view, this.follows];
    this.#seconds = clamp(before.seconds * factor, VIEW_SECONDS.least, VIEW_SECONDS.most);
    const { seconds } = this.view;
    const around = (time) => time - ((time - before.start) * seconds) / before.seconds;
    const [item] = anchor === undefined && this.selected ? before.visible([this.selected]) : [];
    const middle = around(anchor ?? (before.start + before.end) / 2);
    this.moveTo(item ? this.#startShowing(item, before, middle) : middle);
    this.follows = follows;
  }

  /** Select an item, and bring it to the middle unless it is in view already. */
  select(item) {
    const { start, end, seconds } = this.view;
    if (!this.sound.holds(item.utterance.sound)) this.sound = item.utterance.sound;
    const margin = Math.max((seconds - (item.end - item.start)) / 2, EDGE_SHARE * seconds);
    this.moveTo(item.start >= start && item.end <= end ? start : item.start - margin);
    this.selected = item;
    this.#revealsSelected = true;
  }

  /** Show the time being played, or with null none. */
  showCursor(time) {
    byId("cursor").hidden = time === null;
    if (time === null) return;
    if (this.follows && time > this.view.end) {
      this.#start = time;
      this.redraw();
    }
    byId("cursor").style.left = `${this.view.x(time)}px`;
  }

  /** Draw at the screen's next frame, once for any number of changes. */
  redraw() {
    if (this.#isWaiting || !this.recording) return;
    this.#isWaiting = true;
    byId("timeline").ariaBusy = true;
    requestAnimationFrame(() => this.#draw());
  }

  /**
   * Return where the view should start so that it shows all of an item, or else that edge of it
   * which was in the view `before`. With neither edge there, the user is looking at its inside.
   */
  #startShowing(item, before, otherwise) {
    const { seconds } = this.view;
    if (item.end - item.start <= seconds) return (item.start + item.end - seconds) / 2;
    const edge = [item.start, item.end].find((time) => before.start <= time && time <= before.end);
    return edge === undefined ? otherwise : edge - seconds / 2;
  }

  /** Scroll the tiers up or down, since a low window may not hold those of all speakers. */
  #scrollToSelected() {
    this.#revealsSelected = false;
    byId("tiers").querySelector(".selected")?.closest(".row").scrollIntoView({ block: "nearest" });
  }

  async #draw() {
    this.#isWaiting = false;
    const { recording, sound, view } = this;
    const heard = view.visible(recording.utterances).filter((one) => sound.holds(one.sound));
    byId("sounds").selectedIndex = recording.sounds.indexOf(sound);
    byId("ruler").replaceChildren(...ticksOf(view));
    byId("frequencies").replaceChildren(...frequencyLabels(sound));
    byId("tiers").replaceChildren(...tiersOf(recording, view, this));
    if (this.#revealsSelected) this.#scrollToSelected();
    const noise = drawLevels(byId("levels"), heard, view, this.index);
    byId("noise-level").textContent =
      noise + (noise && this.index.isEnhanced ? "\nafter enhancing" : "");
    drawBoundaries(byId("boundaries"), heard, view);
    this.overview.draw(recording, sound, view);
    await this.#drawSpectrogram(sound, view);
    if (!this.#isWaiting) byId("timeline").ariaBusy = false;
  }

  async #drawSpectrogram(sound, view) {
    const wanted = [sound.name, view.start, view.seconds, view.width].join();
    if (wanted === this.#pictured) return;
    this.#pictured = wanted;
    const canvas = byId("spectrogram");
    canvas.width = 1; // this clears it, as an old picture would belie the new words
    const image = await spectrogramOf(sound, view);
    if (wanted !== this.#pictured) return;
    byId("silence").hidden = image !== null;
    byId("silence").textContent = sound.pieces.size
      ? "No utterance is near here."
      : "There is no audio to show.";
    if (!image) return;
    Object.assign(canvas, { width: image.width, height: image.height });
    canvas.getContext("2d").putImageData(image, 0, 0);
  }
}

function ticksOf(view) {
  const step =
    TICK_SECONDS.find((seconds) => view.x(view.start + seconds) >= LEAST_TICK_PIXELS) ??
    view.seconds;
  const ticks = [];
  for (let n = Math.ceil(view.start / step); n * step < view.end; n++) {
    ticks.push(element("span", "", clock(n * step, step < 0.1 ? 2 : step < 1 ? 1 : 0)));
    ticks.at(-1).style.left = `${view.x(n * step)}px`;
  }
  return ticks;
}
