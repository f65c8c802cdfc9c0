// Puts times, counts and the selected item into words.
"use strict";

const KINDS_OF_DOUBT = ["failed", "unspoken", "untranscribed", "doubtful", "unknown"];

/** Write a time as m:ss or h:mm:ss, with so many decimals. */
function clock(seconds, decimals = 0) {
  const [whole, fraction] = seconds.toFixed(decimals).split(".");
  const two = (number) => String(Math.floor(number) % 60).padStart(2, "0");
  const minutes =
    whole < 3600 ? Math.floor(whole / 60) : `${Math.floor(whole / 3600)}:${two(whole / 60)}`;
  return `${minutes}:${two(whole)}${fraction ? `.${fraction}` : ""}`;
}

/** Return a coloured count for each kind of doubt that a recording has. */
function chips(entry) {
  const kinds = KINDS_OF_DOUBT.filter((kind) => entry[kind]);
  return kinds.map((kind) => element("span", `chip ${kind}`, `${entry[kind]} ${kind}`));
}

/** Return the classes that give an item its colour and its border. */
const styleOf = (item) => item.kind + (item.guesses ? " guessed" : "");

/** Return the short text that stands for an item in a tier. */
function labelOf(item) {
  if (item.kind === "failed") return `not aligned: ${item.reason}`;
  return item.kind === "untranscribed" ? `${(item.end - item.start).toFixed(1)} s` : item.text;
}

/** Return a sentence or two on an item, to follow its text. */
function detailsOf(item) {
  const time = (seconds, ms) =>
    `${seconds.toFixed(3)} s${ms == null ? "" : ` ± ${Math.round(ms)} ms`}`;
  const times = `From ${time(item.start, item.startMs)} to ${time(item.end, item.endMs)}.`;
  const confidence = item.confidence == null ? "" : `Confidence ${item.confidence.toFixed(2)}. `;
  switch (item.kind) {
    case "failed":
      return `Not aligned: ${item.reason}`;
    case "unspoken":
      return `In the transcript at ${time(item.start)}, but not heard.`;
    case "untranscribed":
      return `Sound that the transcript lacks. ${times}`;
    case "unknown":
      if (item.guesses)
        return `Not in the dictionary, so it was guessed: ${item.guesses.join(", ")}. ${times}`;
      return `Not in the dictionary, so it was aligned as spoken noise. ${times}`;
    case "doubtful":
      return `This may not be what was said. ${confidence}${times}`;
    case "unadapted":
      return `As the unadapted model places it. ${times}`;
    default:
      return confidence + times;
  }
}
