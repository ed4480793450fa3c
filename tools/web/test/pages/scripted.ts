/** A script in the result of the polyfill. */

document.title = document.createElement("p") instanceof HTMLElement ? "scripted" : "not HTML";
