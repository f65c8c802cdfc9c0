// Keeps the stretch of the recording that is in view, and draws everything that shares its time axis.
"use strict";

const VIEW_SECONDS = { least: 0.25, usual: 3, most: 30 };
const TICK_SECONDS = [0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 60];
const LEAST_TICK_PIXELS = 70;

class Timeline {
  recording = null;
  sound = null;
  selected = null;
  showsUnadapted = false;
  #start = 0;
  #seconds = VIEW_SECONDS.usual;
  #isWaiting = false;
  #pictured = "";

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
    this.#start = start;
    this.redraw();
  }

  /** Widen the view by a factor, while the time at `anchor` stays in its place. */
  zoom(factor, anchor = this.#focus()) {
    const { start, seconds } = this.view;
    this.#seconds = clamp(seconds * factor, VIEW_SECONDS.least, VIEW_SECONDS.most);
    this.moveTo(anchor - ((anchor - start) * this.view.seconds) / seconds);
  }

  /** Select an item, and bring it to the middle unless it is in view already. */
  select(item) {
    const { start, end, seconds } = this.view;
    Object.assign(this, { selected: item, sound: item.utterance.sound });
    const margin = Math.max((seconds - (item.end - item.start)) / 2, 0);
    this.moveTo(item.start >= start && item.end <= end ? start : item.start - margin);
  }

  /** Show the time being played, or with null none. If it `follows`, turn the page at the end. */
  showCursor(time, follows) {
    byId("cursor").hidden = time === null;
    if (time === null) return;
    if (follows && time > this.view.end) this.moveTo(time);
    byId("cursor").style.left = `${this.view.x(time)}px`;
  }

  /** Draw at the screen's next frame, once for any number of changes. */
  redraw() {
    if (this.#isWaiting || !this.recording) return;
    this.#isWaiting = true;
    byId("timeline").ariaBusy = true;
    requestAnimationFrame(() => this.#draw());
  }

  #focus() {
    const view = this.view;
    const [item] = view.visible(this.selected ? [this.selected] : []);
    return clamp(((item ?? view).start + (item ?? view).end) / 2, view.start, view.end);
  }

  async #draw() {
    this.#isWaiting = false;
    const { recording, sound, view } = this;
    const heard = view.visible(recording.utterances).filter((one) => one.sound === sound);
    byId("sounds").selectedIndex = recording.sounds.indexOf(sound);
    byId("ruler").replaceChildren(...ticksOf(view));
    byId("frequencies").replaceChildren(...frequencyLabels(sound));
    byId("tiers").replaceChildren(...tiersOf(recording, view, this));
    const noise = drawLevels(byId("levels"), heard, view, this.index.levelSeconds);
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
