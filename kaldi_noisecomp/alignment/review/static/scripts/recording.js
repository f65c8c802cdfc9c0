// Turns a recording's data into items, each with a kind, a text and times in the recording.
"use strict";

const TOUCHING_SECONDS = 0.001;
const byStart = (one, other) => one.start - other.start;

class Recording {
  constructor(data, pieceSeconds) {
    this.entry = data.entry;
    this.seconds = data.seconds;
    this.sounds = data.sounds.map((sound) => new Sound(sound, pieceSeconds));
    this.utterances = data.utterances.map((one) => new Utterance(one, this.sounds)).sort(byStart);
    const audible = this.sounds.filter((sound) => sound.isAudible);
    if (audible.length > 1) this.sounds.push(new Mix(audible));
    this.lanes = lanesOf(this.utterances);
    this.hasUnadapted = this.utterances.some((one) => one.unadapted);
    /** The items that the arrow keys step through. */
    this.steps = this.utterances.flatMap((one) => one.steps).sort(byStart);
    this.doubts = this.steps.filter((item) => item.kind !== "spoken");
  }
}

class Utterance {
  words = [];
  differences = [];
  /** Each word of the transcript and each difference in reading order, with its item. */
  reading = [];
  /** The words and the differences in that order. */
  steps = [];

  constructor(data, sounds) {
    const { key, speaker, start, end, levels = [], noise = [] } = data;
    Object.assign(this, { key, speaker, start, end, levels, sound: sounds[data.sound] });
    this.noise = noise.map(([from, to, level]) => ({
      start: start + from,
      end: start + to,
      level,
    }));
    this.phones = this.#phones(data.phones, data.uncertainties);
    if (data.failure) this.#readFailed(data);
    else this.#readAligned(data);
    if (data.unadapted) this.unadapted = this.#unadapted(data.unadapted);
  }

  #item(kind, text, from, to, more) {
    const [start, end] = [this.start + from, this.start + to];
    return { kind, text, start, end, utterance: this, ...more };
  }

  #failure(reason) {
    return this.#item("failed", this.key, 0, this.end - this.start, { reason });
  }

  #phones({ labels, edges } = { labels: [] }, spreads = null) {
    return labels.map((label, n) => {
      const more = { startMs: spreads?.[n], endMs: spreads?.[n + 1] };
      return this.#item("phone", label, edges[n], edges[n + 1], more);
    });
  }

  #readFailed({ failure, words }) {
    const item = this.#failure(failure);
    this.words = this.steps = [item];
    this.reading = words.map(([text, line]) => ({ text, line, item }));
  }

  #readAligned({ words, differences, guesses }) {
    let position = 0;
    const guessAt = new Map();
    for (const [place, phones] of guesses) guessAt.set(place, [...(guessAt.get(place) ?? []), phones]);
    const readUntil = (stop) =>
      words.slice(position, stop).forEach((word, n) => this.#readWord(word, guessAt.get(position + n)));
    for (const [kind, from, to, place, count] of differences) {
      readUntil(place);
      const skipped = words.slice(place, place + count);
      const item = this.#item(kind, skipped.map(([text]) => text).join(" "), from, to, { count });
      for (const [text, line] of skipped) this.reading.push({ text, line, item });
      if (!count) this.reading.push({ line: words[Math.min(place, words.length - 1)][1], item });
      this.differences.push(item);
      this.steps.push(item);
      position = place + count;
    }
    readUntil(words.length);
  }

  #readWord([text, line, status, from, to, confidence, startMs, endMs], guesses) {
    const item = this.#item(status, text, from, to, { confidence, startMs, endMs, guesses });
    this.words.push(item);
    this.steps.push(item);
    this.reading.push({ text, line, item });
  }

  #unadapted({ words, phones, failure }) {
    if (failure) return { words: [this.#failure(failure)], phones: [] };
    return {
      words: words.map((word) => this.#item("unadapted", ...word)),
      phones: this.#phones(phones),
    };
  }
}

/** Give each speaker a lane, and a further one for an utterance that overlaps another of theirs. */
function lanesOf(utterances) {
  const lanes = [];
  for (const utterance of utterances) {
    const { speaker, start } = utterance;
    const isFree = (lane) => lane.utterances.at(-1).end <= start + TOUCHING_SECONDS;
    const lane = lanes.find((one) => one.speaker === speaker && isFree(one));
    if (lane) lane.utterances.push(utterance);
    else lanes.push({ speaker, utterances: [utterance] });
  }
  return lanes;
}
