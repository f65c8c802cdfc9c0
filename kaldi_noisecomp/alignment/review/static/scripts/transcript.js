// The recording's whole transcript as running text, in which every word can be clicked.
"use strict";

// The browser lays out only the paragraphs in sight, so a transcript of one line is cut up too.
const WORDS_PER_PARAGRAPH = 60;

class TranscriptPanel {
  #itemOf = new WeakMap();
  #spansOf = new Map();
  #marked = [];

  constructor(panel, onChoose) {
    this.panel = panel;
    panel.onclick = ({ target }) => this.#itemOf.has(target) && onChoose(this.#itemOf.get(target));
  }

  show(recording) {
    this.#spansOf = new Map();
    const paragraphs = new DocumentFragment();
    for (const utterance of recording.utterances) {
      const speaker = recording.lanes.length > 1 ? utterance.speaker : "";
      for (const words of paragraphsOf(utterance.reading))
        paragraphs.append(this.#paragraph(words, speaker));
    }
    this.panel.replaceChildren(paragraphs);
    this.panel.scrollTop = 0;
  }

  /** Mark the words of the selected item, and scroll to them. */
  mark(item) {
    for (const span of this.#marked) span.classList.remove("selected");
    this.#marked = this.#spansOf.get(item) ?? [];
    for (const span of this.#marked) span.classList.add("selected");
    if (!this.#marked.length) return;
    const [word, panel] = [this.#marked[0], this.panel].map((one) => one.getBoundingClientRect());
    const isInSight = word.top >= panel.top && word.bottom <= panel.bottom;
    if (!isInSight) this.panel.scrollTop += word.top - panel.top - panel.height / 3;
  }

  #paragraph(words, speaker) {
    const line = element("span", "text");
    line.dir = "auto";
    for (const { text, item } of words) {
      const span = element(text ? "span" : "bdi", styleOf(item), text ?? "[untranscribed]");
      this.#itemOf.set(span, item);
      if (!this.#spansOf.has(item)) this.#spansOf.set(item, []);
      this.#spansOf.get(item).push(span);
      line.append(span, " ");
    }
    const heading = speaker ? element("b", "", element("bdi", "", speaker)) : "";
    return element("p", "", element("time", "", clock(words[0].item.start)), heading, line);
  }
}

function paragraphsOf(reading) {
  const paragraphs = [];
  for (const word of reading) {
    const last = paragraphs.at(-1);
    if (last?.[0].line === word.line && last.length < WORDS_PER_PARAGRAPH) last.push(word);
    else paragraphs.push([word]);
  }
  return paragraphs;
}
