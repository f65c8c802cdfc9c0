// Draws the level of the sound, and over it the level of the noise that the aligner estimated.
"use strict";

const LEVEL_MARGIN_DB = 3;
const MOST_LEVEL_RANGE_DB = 70;

/** Return the times and levels of those of an utterance's measurements that are in view. */
function levelsInView(utterance, view, { levelSeconds: step, firstLevelSeconds }) {
  const origin = utterance.start + firstLevelSeconds; // the middle of the first frame's window
  const place = (time) => Math.max(Math.floor((time - origin) / step), 0);
  const first = place(view.start);
  const levels = utterance.levels.slice(first, place(view.end) + 2);
  return levels.map((level, n) => ({ time: origin + (first + n) * step, level }));
}

/** Draw the levels of some utterances, and return a caption that gives the noise's. */
function drawLevels(canvas, utterances, view, index) {
  const context = freshContext(canvas);
  const curves = utterances.map((one) => levelsInView(one, view, index)).filter((c) => c.length);
  const noises = utterances.flatMap((one) => view.visible(one.noise));
  const noiseLevels = noises.map(({ level }) => level);
  const all = [...curves.flat().map(({ level }) => level), ...noiseLevels];
  if (!all.length) return "";
  const top = quantile(all, 1) + LEVEL_MARGIN_DB;
  const floor = Math.max(quantile(all, 0), top - MOST_LEVEL_RANGE_DB);
  const bottom = Math.min(floor, ...noiseLevels) - 2 * LEVEL_MARGIN_DB;
  const y = (level) => ((top - level) / (top - bottom)) * canvas.clientHeight;
  context.fillStyle = "#ccd6e3";
  for (const curve of curves) {
    context.beginPath();
    context.moveTo(view.x(curve[0].time), y(bottom));
    for (const { time, level } of curve) context.lineTo(view.x(time), y(level));
    context.lineTo(view.x(curve.at(-1).time), y(bottom));
    context.fill();
  }
  context.fillStyle = colourOf("noise");
  for (const { start, end, level } of noises) {
    const [left, right] = [Math.max(view.x(start), 0), Math.min(view.x(end), view.width)];
    context.fillRect(left, y(level) - 1, right - left, 2);
  }
  if (!noises.length) return "no noise estimate";
  const range = new Set([Math.min(...noiseLevels), Math.max(...noiseLevels)].map(Math.round));
  return `noise ${[...range].join("–")} dB`;
}
