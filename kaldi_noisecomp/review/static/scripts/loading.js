// Loads the data. A page that is opened from disk may not fetch files, but it may run scripts.
"use strict";

/** Return a promise of the value that data/<name>.js delivers. */
function load(name) {
  return new Promise((resolve, reject) => {
    const script = document.createElement("script");
    script.src = `data/${name}.js`;
    script.resolve = resolve;
    script.onload = script.onerror = () => {
      script.remove();
      // This has no effect once the script has delivered.
      reject(new Error(`Cannot read data/${name}.js. Keep the folder "review" whole.`));
    };
    document.head.append(script);
  });
}

/** Take the value of the data script that is running. */
function deliver(value) {
  document.currentScript.resolve(value);
}
