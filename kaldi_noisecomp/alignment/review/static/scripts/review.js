// Joins the parts of the page: it opens recordings, and selects and plays their items.
"use strict";

const CONTEXT_SECONDS = 0.75;
const MOST_TITLE_LETTERS = 120;

class Review {
  #wanted = null;
  #follows = false;

  constructor(index) {
    this.index = index;
    const choose = (item) => this.choose(item);
    const listOf = (id, test) =>
      new RecordingList(byId(id), index.recordings.filter(test), (entry) => this.open(entry));
    this.lists = [
      listOf("aligned", (entry) => entry.aligned),
      listOf("failed", (entry) => !entry.aligned),
    ];
    this.timeline = new Timeline(index, choose);
    this.transcript = new TranscriptPanel(byId("transcript"), choose);
    this.player = new Player((time) => {
      this.timeline.showCursor(time, this.#follows);
      byId("play").textContent = time === null ? "Play" : "Stop";
    });
    byId("corpus").textContent = byId("corpus").title = index.title;
  }

  /** The recordings that the lists show, in their order. */
  get entries() {
    return this.lists.flatMap((list) => list.shown);
  }

  /** Open a recording, and say whether it is still the one that is wanted. */
  async open(entry) {
    this.#wanted = entry;
    this.player.stop();
    for (const list of this.lists) list.mark(entry);
    const data = await load(entry.number);
    if (this.#wanted !== entry) return false;
    const recording = new Recording(entry, data, this.index.pieceSeconds);
    history.replaceState(null, "", `#${entry.number}`);
    this.#showHeader(recording);
    this.timeline.show(recording);
    this.transcript.show(recording);
    if (entry.aligned) byId("details").textContent = this.#hint(recording);
    else this.#select(recording.steps[0]);
    return true;
  }

  /** Open the recording after the current one, or with a `direction` of -1 the one before. */
  stepRecording(direction) {
    const [entry] = this.#entriesBeyond(direction);
    return entry && this.open(entry);
  }

  /** Select an item and play it. Unspoken words have no sound, so there we play what is near. */
  choose(item) {
    this.#select(item);
    return this.repeat(item.kind === "unspoken");
  }

  /** Play the selected item, perhaps with what comes before and after it. */
  repeat(withContext) {
    const [item, margin] = [this.timeline.selected, withContext ? CONTEXT_SECONDS : 0];
    return (
      item &&
      this.play(
        item.start - margin,
        item.end + margin,
        item.end - item.start > this.timeline.view.seconds,
      )
    );
  }

  play(start, end = Infinity, follows = true) {
    this.#follows = follows;
    return this.player.play(this.timeline.sound, start, end);
  }

  /** Stop, or else play on from the selected item if it is in view, or from the view's start. */
  playOrStop() {
    if (this.player.isPlaying) return this.player.stop();
    const { view, selected } = this.timeline;
    const [item] = view.visible(selected ? [selected] : []);
    return this.play((item ?? view).start);
  }

  stepWord(direction) {
    const item = this.#neighbour(this.timeline.recording.steps, direction);
    return item && this.choose(item);
  }

  /** Go to the next doubt. After a recording's last, go on to the next recording that has one. */
  async stepDoubt(direction) {
    const item = this.#neighbour(this.timeline.recording.doubts, direction);
    if (item) return this.choose(item);
    const entry = this.#entriesBeyond(direction).find((one) =>
      KINDS_OF_DOUBT.some((kind) => one[kind]),
    );
    if (!entry)
      byId("details").textContent = `There is no ${direction > 0 ? "further" : "earlier"} doubt.`;
    else if (await this.open(entry))
      await this.choose(this.timeline.recording.doubts.at(direction > 0 ? 0 : -1));
  }

  #entriesBeyond(direction) {
    const entries = direction > 0 ? this.entries : this.entries.reverse();
    return entries.slice(entries.indexOf(this.#wanted) + 1);
  }

  /** Return the nearest of some steps beyond the selected item, or else beyond the view's start. */
  #neighbour(items, direction) {
    const { selected, recording, view } = this.timeline;
    const places = new Map(recording.steps.map((item, place) => [item, place]));
    const time = (selected ?? view).start;
    const offset = (item) =>
      places.has(selected) ? places.get(item) - places.get(selected) : item.start >= time ? 1 : -1;
    return direction > 0
      ? items.find((item) => offset(item) > 0)
      : items.findLast((item) => offset(item) < 0);
  }

  #select(item) {
    this.timeline.select(item);
    this.transcript.mark(item);
    const text =
      item.text.length > MOST_TITLE_LETTERS
        ? `${item.text.slice(0, MOST_TITLE_LETTERS)}…`
        : item.text;
    byId("details").replaceChildren(text && element("bdi", "", text), detailsOf(item));
  }

  #showHeader({ entry, sounds, hasUnadapted }) {
    document.title = `${entry.name} – Alignment review`;
    byId("problem").hidden = true;
    byId("name").textContent = entry.name;
    byId("counts").replaceChildren(
      element("span", "chip", clock(entry.seconds, 1)),
      ...chips(entry),
    );
    byId("sounds").replaceChildren(...sounds.map(({ label }) => new Option(label)));
    byId("sounds").hidden = sounds.length < 2;
    byId("compare-label").hidden = !hasUnadapted;
    byId("play").disabled = !sounds.some((sound) => sound.isAudible);
  }

  #hint({ sounds }) {
    if (sounds.some((sound) => sound.isAudible))
      return "Click a word to hear it, or press N for the next doubt.";
    return "There is no audio, so the picture shows the features and nothing can be played.";
  }
}
