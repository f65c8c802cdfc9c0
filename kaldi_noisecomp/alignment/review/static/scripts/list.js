// A list of recordings. Only the entries that can be seen exist, so thousands cost nothing.
"use strict";

const ENTRY_PIXELS = 50;
const SPARE_ENTRIES = 5;
const LETTERS_BEFORE_DIFFERENCE = 6;

/** Fold case, accents and the marks between words, so that a name is found as people type it. */
const searchable = (text) =>
  text
    .normalize("NFKD")
    .replace(/\p{Diacritic}/gu, "")
    .toLowerCase()
    .replace(/[ıßøłđς]/g, (letter) => ({ ı: "i", ß: "ss", ø: "o", ł: "l", đ: "d", ς: "σ" })[letter])
    .replace(/[\s_/\\-]+/g, " ");

/** Return for each entry how many letters of its name another name starts with too. */
function sharedBeginnings(entries) {
  const sorted = [...entries].sort((one, other) => (one.name < other.name ? -1 : 1));
  const shared = (one, other) => {
    const [letters, others] = [[...one.name], [...(other?.name ?? "")]];
    return Math.max(letters.findIndex((letter, n) => letter !== others[n]), 0);
  };
  const most = (one, n) => Math.max(shared(one, sorted[n - 1]), shared(one, sorted[n + 1]));
  return new Map(sorted.map((one, n) => [one, most(one, n)]));
}

class RecordingList {
  #current = null;
  #buttons = new Map();

  constructor(section, entries, onChoose) {
    Object.assign(this, { section, entries, onChoose });
    this.names = entries.map(({ name, key }) => searchable(name) + "\n" + searchable(key));
    this.shared = sharedBeginnings(entries);
    this.scroller = section.querySelector(".scroller");
    this.holder = section.querySelector(".entries");
    section.hidden = !entries.length;
    this.scroller.addEventListener("scroll", () => this.#draw());
    addEventListener("resize", () => this.#draw());
    this.filter("");
  }

  /** Show only the recordings whose names hold `text`. */
  filter(text) {
    const wanted = searchable(text).trim();
    this.shown = this.entries.filter((_, n) => this.names[n].includes(wanted));
    this.section.querySelector(".count").textContent = this.shown.length;
    this.holder.style.height = `${this.shown.length * ENTRY_PIXELS}px`;
    this.#draw();
  }

  /** Mark the recording that is open, and scroll to it if it is in this list. */
  mark(entry) {
    this.#current = entry;
    const top = this.shown.indexOf(entry) * ENTRY_PIXELS;
    const { scrollTop, clientHeight } = this.scroller;
    if (top >= 0)
      this.scroller.scrollTop = clamp(scrollTop, top + ENTRY_PIXELS - clientHeight, top);
    this.#draw();
  }

  #draw() {
    const first = Math.max(Math.floor(this.scroller.scrollTop / ENTRY_PIXELS) - SPARE_ENTRIES, 0);
    const count = Math.ceil(innerHeight / ENTRY_PIXELS) + 2 * SPARE_ENTRIES;
    const entries = this.shown.slice(first, first + count);
    const buttons = entries.map((entry) => this.#buttons.get(entry) ?? this.#button(entry));
    buttons.forEach((button, n) => {
      button.style.top = `${(first + n) * ENTRY_PIXELS}px`;
      button.setAttribute("aria-current", entries[n] === this.#current);
    });
    this.#buttons = new Map(entries.map((entry, n) => [entry, buttons[n]]));
    const children = this.holder.children;
    // Putting the same buttons in again would take the focus from one of them.
    if (buttons.length !== children.length || buttons.some((one, n) => one !== children[n])) {
      this.holder.replaceChildren(...buttons);
    }
  }

  /** A name that is too long loses the beginning that it shares, and not what tells it apart. */
  #name(entry) {
    const letters = [...entry.name];
    const cut = Math.max(this.shared.get(entry) - LETTERS_BEFORE_DIFFERENCE, 0);
    const [head, tail] = [letters.slice(0, cut), letters.slice(cut)].map((part) => part.join(""));
    return element("bdi", "", head && element("span", "head", head), element("span", "", tail));
  }

  #button(entry) {
    const counts = chips(entry);
    const about = !entry.aligned ? [entry.failure] : counts.length ? counts : ["nothing marked"];
    const share = element(
      "span",
      "share",
      entry.aligned && entry.doubt !== null ? `${Math.round(100 * entry.doubt)}%` : "",
    );
    share.title = "The share of the words that are expected to be wrong";
    const parts = [this.#name(entry), share, element("span", "about", ...about)];
    const button = element("button", "entry", ...parts);
    button.title = entry.aligned ? entry.name : `${entry.name}: ${entry.failure}`;
    button.style.height = `${ENTRY_PIXELS}px`;
    button.onclick = () => this.onChoose(entry);
    return button;
  }
}
