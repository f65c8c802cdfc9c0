// The waveform of the whole recording, with a mark for each doubt and a frame for the view.
"use strict";

const MARK_PIXELS = { width: 3, height: 6 };

class Overview {
  #waveform = null;
  #shown = {};

  /** `onSeek` is told the time that the user clicks on or drags to. */
  constructor(onSeek) {
    this.onSeek = onSeek;
  }

  draw(recording, sound, view) {
    if (this.#shown.sound !== sound) this.#drawWaveform(recording, sound);
    if (this.#shown.sound !== sound || this.#shown.width !== view.width) {
      this.#drawMarks(recording, view.width);
    }
    this.#shown = { sound, width: view.width };
    const percent = (seconds) => `${Math.min((100 * seconds) / recording.seconds, 100)}%`;
    Object.assign(byId("window").style, {
      left: percent(view.start),
      width: percent(view.seconds),
    });
  }

  #drawWaveform(recording, sound) {
    this.#waveform?.destroy();
    this.#waveform = null;
    if (!recording.seconds) return;
    this.#waveform = WaveSurfer.create({
      container: byId("waveform"),
      peaks: [sound.outline.map((percent) => percent / 100)],
      duration: recording.seconds,
      height: byId("overview").clientHeight - MARK_PIXELS.height,
      waveColor: "#8fa1b8",
      progressColor: "#8fa1b8",
      cursorWidth: 0,
      dragToSeek: true,
    });
    this.#waveform.on("click", (share) => this.onSeek(share * recording.seconds));
    this.#waveform.on("drag", (share) => this.onSeek(share * recording.seconds));
  }

  #drawMarks(recording, width) {
    const context = freshContext(byId("marks"));
    const whole = new View(0, recording.seconds, width);
    const top = byId("marks").clientHeight - MARK_PIXELS.height;
    for (const kind of [...KINDS_OF_DOUBT].reverse()) {
      context.fillStyle = colourOf(kind);
      for (const { start, end } of recording.doubts.filter((item) => item.kind === kind)) {
        const length = Math.max(whole.x(end) - whole.x(start), MARK_PIXELS.width);
        context.fillRect(Math.min(whole.x(start), width - length), top, length, MARK_PIXELS.height);
      }
    }
  }
}
