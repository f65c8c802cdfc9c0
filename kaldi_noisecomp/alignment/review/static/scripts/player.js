// Plays stretches of a sound to the sample, which an audio element cannot.
"use strict";

const START_DELAY_SECONDS = 0.03;
const LOAD_AHEAD_SECONDS = 3;
const PLAYED_PEAK = 0.9;
const MOST_GAIN = 30;

class Player {
  #context = null;
  #run = null;

  /** `onTime` is told the time being played at each frame of the screen, and null at the end. */
  constructor(onTime) {
    this.onTime = onTime;
  }

  get isPlaying() {
    return this.#run !== null;
  }

  /** Play from `start` to `end`, or until the sound has a gap. */
  async play(sound, start, end) {
    this.stop();
    const numbers = sound.isAudible ? sound.numbersWithin(start, end) : [];
    if (!numbers.length) return;
    const context = this.#contextAt(sound.rate);
    const output = new GainNode(context, { gain: Math.min(PLAYED_PEAK / sound.peak, MOST_GAIN) });
    const run = (this.#run = { output, start: Math.max(start, numbers[0] * sound.pieceSeconds) });
    output.connect(context.destination);
    try {
      for (const number of numbers.filter((n, place) => n === numbers[0] + place)) {
        const buffer = await sound.piece(number);
        if (this.#run !== run) return;
        this.#schedule(run, buffer, number * sound.pieceSeconds, end);
        const wait = run.origin + run.end - context.currentTime - LOAD_AHEAD_SECONDS;
        if (wait > 0) await new Promise((resolve) => setTimeout(resolve, 1000 * wait));
      }
    } finally {
      run.isScheduled = true;
      if (this.#run === run && run.origin === undefined) this.stop();
    }
  }

  stop() {
    this.#run?.output.disconnect();
    this.#run = null;
    this.onTime(null);
  }

  /** Queue the part of a piece that the run has. The first piece sets the run's clock. */
  #schedule(run, buffer, pieceStart, end) {
    const from = Math.max(run.start, pieceStart);
    run.end = Math.max(from, Math.min(end, pieceStart + buffer.duration));
    if (run.origin === undefined) {
      run.origin = this.#context.currentTime + START_DELAY_SECONDS - from;
      this.#follow(run);
    }
    const source = new AudioBufferSourceNode(this.#context, { buffer });
    source.connect(run.output);
    source.start(run.origin + from, from - pieceStart, run.end - from);
  }

  #follow(run) {
    if (this.#run !== run) return;
    const time = Math.max(run.start, this.#context.currentTime - run.origin);
    if (run.isScheduled && time >= run.end) return this.stop();
    this.onTime(time);
    requestAnimationFrame(() => this.#follow(run));
  }

  /** Return a context at the sound's own rate, as a buffer at another is resampled crudely. */
  #contextAt(sampleRate) {
    if (this.#context?.sampleRate !== sampleRate) {
      this.#context?.close();
      this.#context = new AudioContext({ sampleRate });
    }
    this.#context.resume();
    return this.#context;
  }
}
