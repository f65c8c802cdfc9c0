// A list of recordings. Only the entries that can be seen exist, so thousands cost nothing.
"use strict";

const ENTRY_PIXELS = 50;
const SPARE_ENTRIES = 5;

class RecordingList {
  #current = null;
  #buttons = new Map();

  constructor(section, entries, onChoose) {
    Object.assign(this, { section, entries, onChoose });
    this.scroller = section.querySelector(".scroller");
    this.holder = section.querySelector(".entries");
    section.hidden = !entries.length;
    this.scroller.addEventListener("scroll", () => this.#draw());
    addEventListener("resize", () => this.#draw());
    this.filter("");
  }

  /** Show only the recordings whose names hold `text`. */
  filter(text) {
    const plain = (name) => name.normalize().toLowerCase();
    this.shown = this.entries.filter((entry) => plain(entry.name).includes(plain(text)));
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

  #button(entry) {
    const counts = chips(entry);
    const about = !entry.aligned ? [entry.failure] : counts.length ? counts : ["nothing marked"];
    const share = element(
      "span",
      "share",
      entry.aligned ? `${Math.round(100 * entry.doubt)}%` : "",
    );
    share.title = "The share of the words that are expected to be wrong";
    const parts = [element("bdi", "", entry.name), share, element("span", "about", ...about)];
    const button = element("button", "entry", ...parts);
    button.title = entry.aligned ? entry.name : `${entry.name}: ${entry.failure}`;
    button.style.height = `${ENTRY_PIXELS}px`;
    button.onclick = () => this.onChoose(entry);
    return button;
  }
}
