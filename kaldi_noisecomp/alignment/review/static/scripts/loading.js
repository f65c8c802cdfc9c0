// Loads the data. A page that is opened from disk may not fetch files, but it may run scripts.
"use strict";

/** Return a promise of the value that data/<name>.js delivers, as `decode` turns it. */
function load(name, decode = (value) => value) {
  const script = document.createElement("script");
  script.src = `data/${name}.js?${Date.now()}`; // a cached copy could be of an earlier run
  const delivery = new Promise((resolve, reject) => {
    script.resolve = resolve;
    script.onload = script.onerror = reject; // this has no effect once the script has delivered
  });
  document.head.append(script);
  const tell = (error) => {
    byId("problem").textContent =
      `Cannot read data/${name}.js. Keep the folder "review" whole, or align again.`;
    byId("problem").hidden = false;
    throw error;
  };
  return delivery
    .then(decode)
    .catch(tell)
    .finally(() => script.remove());
}

/** Take the value of the data script that is running. */
function deliver(value) {
  document.currentScript.resolve(value);
}
