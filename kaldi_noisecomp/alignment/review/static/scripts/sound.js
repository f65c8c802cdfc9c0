// One channel of a recording, which is loaded in pieces so that its length costs nothing.
"use strict";

const KEPT_PIECES = 8;

/** A Sound is audio, or else mel spectra whose bins lie at `hertz`. */
class Sound {
  #kept = new Map();

  constructor(described, pieceSeconds) {
    Object.assign(this, described, { pieceSeconds, pieces: new Set(described.pieces) });
    this.isAudible = !this.hertz && this.pieces.size > 0;
  }

  /** Tell whether another sound is heard in this one. */
  holds(sound) {
    return sound === this;
  }

  /** List the numbers of the pieces that exist between two times. */
  numbersWithin(start, end) {
    const touches = (n) => n * this.pieceSeconds < end && (n + 1) * this.pieceSeconds > start;
    return [...this.pieces].filter(touches);
  }

  /** Return a promise of a piece: an AudioBuffer, or a byte for each frame and bin. */
  piece(number) {
    const piece =
      this.#kept.get(number) ?? load(`${this.name}-${number}`, (base64) => this.#decoded(base64));
    this.#kept.delete(number);
    this.#kept.set(number, piece);
    if (this.#kept.size > KEPT_PIECES) this.#kept.delete(this.#kept.keys().next().value);
    return piece;
  }

  /** Return the samples, or the frames' bytes, between two times. What is missing is zero. */
  async values(start, end) {
    const bins = this.hertz?.length ?? 1;
    const [first, size] = [
      Math.round(start * this.rate),
      Math.round(this.pieceSeconds * this.rate),
    ];
    const values = new Float32Array(Math.ceil((end - start) * this.rate) * bins);
    const copy = async (number) => {
      const piece = await this.piece(number);
      const offset = (number * size - first) * bins;
      const source = this.hertz ? piece : piece.getChannelData(0);
      const part = source.subarray(Math.max(-offset, 0), Math.max(values.length - offset, 0));
      if (part.length) values.set(part, Math.max(offset, 0));
    };
    await Promise.all(this.numbersWithin(start, end).map(copy));
    return values;
  }

  #decoded(base64) {
    const text = atob(base64);
    const bytes = new Uint8Array(text.length);
    for (let place = 0; place < text.length; place++) bytes[place] = text.charCodeAt(place);
    if (this.hertz) return bytes;
    return new OfflineAudioContext(1, 1, this.rate).decodeAudioData(bytes.buffer);
  }
}

/** A Mix is several channels of audio that are heard together. */
class Mix extends Sound {
  constructor(sounds) {
    const peak = Math.max(...sounds.map((sound) => sound.peak));
    const loudest = (_, n) => Math.max(...sounds.map((one) => (one.outline[n] * one.peak) / peak));
    const described = {
      name: `${sounds[0].name}-mix`,
      label: sounds.length === 2 ? "both channels" : "all of these",
      rate: sounds[0].rate,
      peak,
      outline: sounds[0].outline.map(loudest),
      pieces: [...sounds[0].pieces].filter((n) => sounds.every((one) => one.pieces.has(n))),
    };
    super(described, sounds[0].pieceSeconds);
    this.sounds = sounds;
  }

  holds(sound) {
    return this.sounds.includes(sound);
  }

  async piece(number) {
    const buffers = await Promise.all(this.sounds.map((sound) => sound.piece(number)));
    const mix = new AudioBuffer({ length: buffers[0].length, sampleRate: this.rate });
    const sum = mix.getChannelData(0);
    for (const buffer of buffers) buffer.getChannelData(0).forEach((value, n) => (sum[n] += value));
    return mix;
  }
}
