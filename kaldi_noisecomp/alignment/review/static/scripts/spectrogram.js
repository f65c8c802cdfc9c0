// Draws the spectrogram of the view alone, with one spectrum for each column of pixels.
"use strict";

const FFT_SIZE = 256;
const WINDOW_SECONDS = 0.012;
const PRE_EMPHASIS = 0.97;
const MOST_RANGE_DB = 55;
const WHITE_SHARE = 0.25; // of the picture, so that speech stands out of any noise
const ABSENT_DB = -1000;

const COSINES = Float32Array.from({ length: FFT_SIZE }, (_, n) =>
  Math.cos((2 * Math.PI * n) / FFT_SIZE),
);
const SINES = Float32Array.from(
  { length: FFT_SIZE },
  (_, n) => -Math.sin((2 * Math.PI * n) / FFT_SIZE),
);
const BIT_REVERSED = Uint16Array.from({ length: FFT_SIZE }, (_, n) =>
  parseInt([...n.toString(2).padStart(Math.log2(FFT_SIZE), "0")].reverse().join(""), 2),
);

/** Fourier-transform in place some values that are given in bit-reversed order. */
function fft(real, imaginary) {
  for (let half = 1; half < FFT_SIZE; half *= 2) {
    for (let k = 0; k < half; k++) {
      const turn = (k * FFT_SIZE) / (2 * half);
      for (let even = k, odd = k + half; odd < FFT_SIZE; even += 2 * half, odd += 2 * half) {
        const x = real[odd] * COSINES[turn] - imaginary[odd] * SINES[turn];
        const y = real[odd] * SINES[turn] + imaginary[odd] * COSINES[turn];
        real[odd] = real[even] - x;
        imaginary[odd] = imaginary[even] - y;
        real[even] += x;
        imaginary[even] += y;
      }
    }
  }
}

/** Return the spectra of a view's audio in dB, column by column. */
async function audioSpectra(sound, view, columns) {
  const samples = await sound.values(view.start - WINDOW_SECONDS, view.end + WINDOW_SECONDS);
  const [size, bins] = [Math.round(WINDOW_SECONDS * sound.rate), FFT_SIZE / 2];
  const taper = Float32Array.from(
    { length: size },
    (_, n) => Math.sin((Math.PI * (n + 0.5)) / size) ** 2,
  );
  const [real, imaginary] = [new Float32Array(FFT_SIZE), new Float32Array(FFT_SIZE)];
  const spectra = new Float32Array(columns * bins);
  for (let column = 0; column < columns; column++) {
    const first = Math.round(((column + 0.5) / columns) * view.seconds * sound.rate + size / 2);
    real.fill(0);
    imaginary.fill(0);
    for (let n = 0; n < size; n++) {
      real[BIT_REVERSED[n]] =
        taper[n] * (samples[first + n] - PRE_EMPHASIS * samples[first + n - 1]);
    }
    fft(real, imaginary);
    for (let bin = 0; bin < bins; bin++) {
      const power = real[bin] ** 2 + imaginary[bin] ** 2;
      spectra[column * bins + bin] = power ? 10 * Math.log10(power) : ABSENT_DB;
    }
  }
  return spectra;
}

/** Return the mel spectra of a view's features in dB, column by column. */
async function featureSpectra(sound, view, columns) {
  const start = Math.floor((view.start - sound.lag) * sound.rate) / sound.rate;
  const [frames, bins] = [await sound.values(start, view.end), sound.hertz.length];
  return Float32Array.from({ length: columns * bins }, (_, place) => {
    const time = view.start + ((Math.floor(place / bins) + 0.5) / columns) * view.seconds;
    const frame = Math.floor((time - sound.lag - start) * sound.rate);
    return frames[frame * bins + (place % bins)] || ABSENT_DB;
  });
}

/** Return the spectrogram of a view as an image, or null if the sound has nothing there. */
async function spectrogramOf(sound, view) {
  if (!sound.numbersWithin(view.start, view.end).length) return null;
  const columns = Math.max(Math.round(view.width), 1);
  const spectra = await (sound.hertz ? featureSpectra : audioSpectra)(sound, view, columns);
  const some = spectra.filter((level, place) => place % 7 === 0 && level > ABSENT_DB);
  const black = quantile(some, 0.998);
  const white = clamp(
    quantile(some, WHITE_SHARE),
    black - MOST_RANGE_DB,
    black - MOST_RANGE_DB / 2,
  );
  const bins = spectra.length / columns;
  const image = new ImageData(columns, bins);
  for (let place = 0; place < spectra.length; place++) {
    const pixel = 4 * ((bins - 1 - (place % bins)) * columns + Math.floor(place / bins));
    const darkness = clamp((spectra[place] - white) / (black - white), 0, 1);
    image.data[pixel + 2] = 24;
    image.data[pixel + 3] = 255 * darkness * Math.sqrt(darkness);
  }
  return image;
}

/** Return the labels of a sound's frequency axis, each placed at its height. */
function frequencyLabels(sound) {
  if (!sound.rate) return [];
  return [0.25, 0.5, 0.75].map((height) => {
    const hertz =
      sound.hertz?.[Math.floor(height * sound.hertz.length)] ?? (height * sound.rate) / 2;
    const label = element("span", "", `${Number((hertz / 1000).toFixed(1))} kHz`);
    label.style.bottom = `${100 * height}%`;
    return label;
  });
}
