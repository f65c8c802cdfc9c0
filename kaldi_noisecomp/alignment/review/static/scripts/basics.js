// Small tools that all of the page's scripts use.
"use strict";

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
const colourOf = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);

/** Make an element. Strings among the children become text, and are never read as HTML. */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** Clear a canvas at the screen's resolution, and return a context that counts in CSS pixels. */
function freshContext(canvas) {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}

/** Return the value below which this share of some numbers lies. */
function quantile(numbers, share) {
  return Float32Array.from(numbers).sort()[Math.floor(share * (numbers.length - 1))];
}

const DETAILED_PIXELS_A_SECOND = 70; // below this, phones and boundaries would be a blur

/** A View is the stretch of a recording that is drawn, in seconds, and its width in pixels. */
class View {
  constructor(start, seconds, width) {
    Object.assign(this, { start, seconds, width, end: start + seconds });
    this.isDetailed = width / seconds >= DETAILED_PIXELS_A_SECOND;
  }

  x(time) {
    return ((time - this.start) / this.seconds) * this.width;
  }

  time(x) {
    return this.start + (x / this.width) * this.seconds;
  }

  /** Keep those of some stretches that can be seen. */
  visible(stretches) {
    return stretches.filter(({ start, end }) => end >= this.start && start <= this.end);
  }
}
