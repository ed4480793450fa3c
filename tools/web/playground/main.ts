/** The playground's page: two editors, whose text a worker compiles and runs after each change. */

import { xml } from "@codemirror/lang-xml";
import { lintGutter, setDiagnostics } from "@codemirror/lint";
import { EditorState, type Extension } from "@codemirror/state";
import { basicSetup, EditorView, minimalSetup } from "codemirror";

import { SAMPLES } from "./samples.js";
import type { Job, Outcome, Problem } from "./worker.js";

const PAUSE_MS = 250;
const TIME_LIMIT_MS = 10_000;

function element<T extends HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

function editor(id: string, ...extensions: Extension[]): EditorView {
  const label = EditorView.contentAttributes.of({ "aria-label": id });
  return new EditorView({ parent: element(id), extensions: [label, ...extensions] });
}

function setText(view: EditorView, insert: string): void {
  view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert } });
}

let pause: ReturnType<typeof setTimeout> | undefined;
const onChange = EditorView.updateListener.of(({ docChanged }) => {
  if (!docChanged) return;
  clearTimeout(pause);
  pause = setTimeout(run, PAUSE_MS);
});

const inputs = {
  stylesheet: editor("stylesheet", basicSetup, xml({ autoCloseTags: false }), lintGutter(), onChange),
  source: editor("source", basicSetup, xml({ autoCloseTags: false }), lintGutter(), onChange),
};
const result = editor("result", minimalSetup, xml(), EditorView.lineWrapping, EditorState.readOnly.of(true));
const tree = editor("tree", minimalSetup, EditorState.readOnly.of(true));
const viewButtons = document.querySelectorAll<HTMLElement>("[data-view]");

let worker = startWorker();
let isReady = false;
/** Set while the worker has a job. */
let deadline: ReturnType<typeof setTimeout> | undefined;
let sef: Uint8Array | undefined;

function startWorker(): Worker {
  const started = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  started.onerror = (event) => show({ problems: [], status: `The worker failed: ${event.message}` });
  started.onmessage = ({ data }: MessageEvent<Outcome | "ready">) => {
    clearTimeout(deadline);
    [deadline, isReady] = [undefined, true];
    if (data === "ready") run();
    else show(data);
  };
  return started;
}

function run(): void {
  if (deadline !== undefined) {
    clearTimeout(deadline);
    worker.terminate();
    [worker, isReady, deadline] = [startWorker(), false, undefined];
  }
  if (!isReady) return;
  const job: Job = { stylesheet: inputs.stylesheet.state.doc.toString(), source: inputs.source.state.doc.toString() };
  worker.postMessage(job);
  deadline = setTimeout(() => {
    worker.terminate();
    show({ problems: [], status: `Stopped after ${TIME_LIMIT_MS / 1000} seconds` });
  }, TIME_LIMIT_MS);
}

/** From the problem's column to the end of the word there. */
function rangeOf({ where, line, column }: Problem): { from: number; to: number } {
  const { doc } = inputs[where].state;
  const { from, to, text } = doc.line(Math.min(Math.max(line, 1), doc.lines));
  const start = Math.min(from + Math.max(column - 1, 0), to);
  return { from: start, to: start + (/^.?[\w:.-]*/.exec(text.slice(start - from))?.[0].length ?? 0) };
}

function show(outcome: Outcome): void {
  for (const [where, view] of Object.entries(inputs)) {
    const placed = outcome.problems.filter((problem) => problem.where === where && problem.line > 0);
    view.dispatch(
      setDiagnostics(
        view.state,
        placed.map((it) => ({ ...rangeOf(it), severity: it.severity, message: it.message })),
      ),
    );
  }
  const entries = outcome.problems.map((problem) => {
    const button = Object.assign(document.createElement("button"), { textContent: problem.report });
    button.onclick = () => {
      inputs[problem.where].dispatch({ selection: { anchor: rangeOf(problem).from }, scrollIntoView: true });
      inputs[problem.where].focus();
    };
    return button;
  });
  element("problems").replaceChildren(...entries);
  element("status").textContent = outcome.status;
  element("output").classList.toggle("stale", outcome.result === undefined);
  element<HTMLButtonElement>("download").disabled = !(sef = outcome.sef);
  if (outcome.tree !== undefined) setText(tree, outcome.tree);
  if (outcome.result === undefined) return;
  setText(result, outcome.result);
  // The frame's sandbox lets the result run no script and reach nothing of this page.
  element<HTMLIFrameElement>("preview").srcdoc = outcome.result;
}

function showView(name: string | undefined): void {
  for (const button of viewButtons) {
    button.ariaPressed = String(button.dataset.view === name);
    element(button.dataset.view ?? "").hidden = button.dataset.view !== name;
  }
}

function loadSample(name: string): void {
  const sample = SAMPLES[name];
  if (!sample) return;
  setText(inputs.stylesheet, sample.stylesheet);
  setText(inputs.source, sample.source);
  showView(sample.view);
}

for (const button of viewButtons) button.onclick = () => showView(button.dataset.view);

element("download").onclick = () => {
  const href = URL.createObjectURL(new Blob([sef as BlobPart]));
  Object.assign(document.createElement("a"), { href, download: "stylesheet.sef" }).click();
  URL.revokeObjectURL(href);
};

const samples = element<HTMLSelectElement>("sample");
samples.append(...Object.keys(SAMPLES).map((name) => new Option(name)));
samples.onchange = () => loadSample(samples.value);
loadSample(samples.value);
