// Joins the parts of the page: it opens recordings, and selects and plays their items.
"use strict";

const CONTEXT_SECONDS = 0.75;
const MOST_TITLE_LETTERS = 120;

const addressOf = (entry) => `#${encodeURIComponent(entry.name).replaceAll("'", "%27")}`;

class Review {
  #wanted = null;
  /** The recordings whose doubts have been stepped through. */
  #visited = new Set();
  #playedUntil = null;
  #pausedAt = null;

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
      this.#playedUntil = time ?? this.#playedUntil;
      this.timeline.showCursor(time);
      byId("play").textContent = time === null ? "Play" : "Stop";
    });
    byId("corpus").textContent = byId("corpus").title = index.title;
  }

  /** The recordings that the lists show, in their order. */
  get entries() {
    return this.lists.flatMap((list) => list.shown);
  }

  /** Show only the recordings that match, and keep that for when the user comes back. */
  filter(text) {
    byId("filter").value = text;
    for (const list of this.lists) list.filter(text);
    history.replaceState({ filter: text }, "");
  }

  /** Open the recording that the address names. If there is none such, open the first. */
  async openAddressed() {
    const named = this.index.recordings.find((entry) => addressOf(entry) === location.hash);
    const isGone = !named && location.hash.length > 1;
    await this.open(named ?? this.entries[0] ?? this.index.recordings[0]);
    if (!isGone) return;
    byId("problem").textContent = "The recording that was open is not in this alignment.";
    byId("problem").hidden = false;
  }

  /** Open a recording, and say whether it is still the one that is wanted. */
  async open(entry) {
    this.#wanted = entry;
    this.#pausedAt = null;
    this.player.stop();
    document.body.classList.remove("choosing");
    for (const list of this.lists) list.mark(entry);
    const data = await load(entry.id);
    if (this.#wanted !== entry) return false;
    const recording = new Recording(data, this.index.pieceSeconds);
    Object.assign(entry, data.entry); // the corpus may have been aligned again
    history.replaceState(history.state, "", addressOf(entry));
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
    this.timeline.selected = item;
    return this.repeat(item.kind === "unspoken");
  }

  /** Show and play the selected item, perhaps with what comes before and after it. */
  repeat(withContext) {
    const [item, margin] = [this.timeline.selected, withContext ? CONTEXT_SECONDS : 0];
    if (!item) return;
    this.#select(item);
    return this.play(item.start - margin, item.end + margin, item.end > this.timeline.view.end);
  }

  play(start, end = Infinity, follows = true) {
    this.#pausedAt = this.#playedUntil = null;
    this.timeline.follows = follows;
    return this.player.play(this.timeline.sound, start, end);
  }

  /** Pause, or else play on from the pause or the selected item if in view, or from its start. */
  playOrStop() {
    if (this.player.isPlaying) {
      this.#pausedAt = this.#playedUntil;
      return this.player.stop();
    }
    const { view, selected } = this.timeline;
    const paused = this.#pausedAt !== null && { start: this.#pausedAt, end: this.#pausedAt };
    const [from] = view.visible([paused, selected].filter(Boolean));
    return this.play(Math.max((from ?? view).start, view.start));
  }

  stepWord(direction) {
    const item = this.#neighbour(this.timeline.recording.steps, direction);
    return item && this.choose(item);
  }

  /**
   * Go to the next doubt, and after a recording's last to the next unvisited one that has any. At
   * the list's end, go on from its top, as the page may have opened further down.
   */
  async stepDoubt(direction) {
    const item = this.#neighbour(this.timeline.recording.doubts, direction);
    if (item) return this.choose(item);
    if (direction > 0) this.#visited.add(this.#wanted);
    const onward = [...this.#entriesBeyond(direction), ...(direction > 0 ? this.entries : [])];
    const isOpen = (one) => direction < 0 || !this.#visited.has(one);
    const entry = onward.find((one) => isOpen(one) && KINDS_OF_DOUBT.some((kind) => one[kind]));
    this.#visited.delete(entry); // a step back opens it to the steps forward again
    if (!entry) {
      const where = byId("filter").value.trim() ? " in the recordings that match" : "";
      const which = direction > 0 ? "further" : "earlier";
      byId("details").textContent = `There is no ${which} doubt${where}.`;
    } else if (await this.open(entry)) {
      const doubt = this.timeline.recording.doubts.at(direction > 0 ? 0 : -1);
      await (doubt ? this.choose(doubt) : this.stepDoubt(direction));
    }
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
