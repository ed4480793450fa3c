/** Runs a stylesheet: primes it, makes the first invocation, and leaves it listening if it has event modes. */

import { type Execution, guardFor, isAsync, loadAsync, loadSync } from "./compile.js";
import { fromJs, paramsFromJs } from "./convert.js";
import { NodeRef, type Sequence, XdmArray } from "./core/items.js";
import { task } from "./core/modules.js";
import { NodeType } from "./core/tree.js";
import type { Value } from "./core/wire.js";
import { assumeChanges } from "./dom/mirror.js";
import { usageError } from "./error.js";
import { fileUri } from "./host/files.js";
import { Host } from "./host/host.js";
import { resolve, utf8, withoutEncoding } from "./host/system.js";
import { listen } from "./ixsl/events.js";
import { parseJson, textOfResource } from "./resources.js";
import { deliveryFor, Receiver, type ResultOptions, type Results } from "./results.js";
import { outputFormat, type OutputProperties, serializeItems } from "./serialize.js";
import { Session, type SessionOptions } from "./session.js";
import type { Stylesheet } from "./stylesheet.js";

/** Names are written `local` or `Q{uri}local`. At most one of the four sources is given. */
export interface TransformOptions extends SessionOptions, ResultOptions {
  sourceLocation?: string | URL;
  sourceFileName?: string;
  sourceText?: string;
  sourceNode?: object;
  sourceType?: "xml" | "json";
  sourceBaseURI?: string;
  /** The context item of global variables. By default it is the root of the source. */
  globalContextItem?: unknown;
  stylesheetParams?: Record<string, unknown>;
  templateParams?: Record<string, unknown>;
  tunnelParams?: Record<string, unknown>;
  initialTemplate?: string;
  /** A name, or `#unnamed`. */
  initialMode?: string;
  initialSelection?: unknown;
  initialFunction?: string;
  functionParams?: unknown[];
  /** Document nodes by absolute URI, for `doc` and `document`. */
  documentPool?: Record<string, unknown>;
  outputProperties?: OutputProperties;
  /** Installs no event listeners. */
  nonInteractive?: boolean;
}

export interface TransformResult extends Results {
  /** Give it to later calls, which then need not load or compile anything. */
  stylesheetInternal: Stylesheet;
  masterDocument: object | undefined;
  /** Removes the stylesheet's event listeners and cancels its deferred actions. */
  stop(): void;
}

const SOURCES = ["sourceLocation", "sourceFileName", "sourceText", "sourceNode"] as const;

export function transform(options: TransformOptions, execution?: "sync"): TransformResult;
export function transform(options: TransformOptions, execution: "async"): Promise<TransformResult>;
export function transform(options: TransformOptions, execution?: Execution): TransformResult | Promise<TransformResult>;
export function transform(
  options: TransformOptions,
  execution: Execution = "sync",
): TransformResult | Promise<TransformResult> {
  if (isAsync(execution)) return transformAsync(options);
  const guard = guardFor(options, sourceUri(options));
  return run(loadSync(options, guard), options, new Host(options, guard));
}

async function transformAsync(options: TransformOptions): Promise<TransformResult> {
  const source = sourceUri(options);
  const host = new Host(options, guardFor(options, source));
  const [sheet] = await host.guard.wait((signal) =>
    Promise.all([loadAsync(options, host.guard, signal), source && host.prefetch(source, { signal })]),
  );
  await host.guard.wait(() => sheet.module.load());
  return run(sheet, options, host);
}

function run(sheet: Stylesheet, options: TransformOptions, { guard, fetched }: Host): TransformResult {
  if (SOURCES.filter((name) => options[name] !== undefined).length > 1) {
    throw usageError(`give at most one of ${SOURCES.join(", ")}`);
  }
  return task(() => {
    assumeChanges();
    const [{ events, stripsSpace }, session] = [sheet.program, new Session(sheet, options, guard)];
    try {
      fetched.forEach((resource, uri) => session.fetched.set(uri, resource));
      const receiver = new Receiver(session, options);
      prime(session, options, stripsSpace);
      const reply = session.call("run", ...invocation(options, session.source));
      guard.check();
      const results = receiver.receive(reply, true);
      if (!options.nonInteractive) listen(session, events, receiver);
      session.leave();
      return { ...results, stylesheetInternal: sheet, masterDocument: session.page, stop: () => session.stop() };
    } catch (error) {
      session.stop();
      throw error;
    }
  });
}

function prime(session: Session, options: TransformOptions, stripsSpace: boolean): void {
  /** White space is stripped while parsing, so a document that is a tree already is parsed again. */
  const stripped = (value: unknown, uri: string | undefined): Sequence => {
    const items = fromJs(value, "strong");
    const [node] = items;
    if (!(node instanceof NodeRef)) throw usageError("a source or a pooled document is not a node");
    const root = stripsSpace && value !== session.page && node.index === 0 ? node.tree.node(0) : undefined;
    const isWellFormed = root?.children.length === 1 && root.childNodes.every((it) => it.nodeType !== NodeType.text);
    if (root?.nodeType !== NodeType.document || !isWellFormed) return items;
    return session.load("parseSource", utf8(serializeItems(items)), uri ?? (root.baseURI || undefined));
  };
  for (const [uri, document] of Object.entries(options.documentPool ?? {})) {
    session.call("setDocument", uri, stripped(document, uri));
  }
  const { sourceNode, sourceText, sourceBaseURI, globalContextItem } = options;
  const uri = sourceUri(options);
  if (sourceNode !== undefined) {
    session.source = options.sourceType === "json" ? fromJs(sourceNode, "json") : stripped(sourceNode, sourceBaseURI);
  } else if (options.sourceType === "json" && (uri ?? sourceText) !== undefined) {
    session.source = fromJs(
      parseJson(uri ? textOfResource(session.readOrFail(uri, "FOUT1170")) : (sourceText ?? "")),
      "json",
    );
  } else if (sourceText !== undefined) {
    session.source = session.load("parseSource", utf8(withoutEncoding(sourceText)), sourceBaseURI);
  } else if (uri && sourceBaseURI) {
    session.source = session.load("parseSource", session.readOrFail(uri, "FODC0002").bytes, sourceBaseURI);
  } else if (uri) {
    session.source = session.load("loadDocument", uri);
  }
  const context = globalContextItem === undefined ? [[], session.source] : [fromJs(globalContextItem, "strong"), []];
  session.call("prime", paramsFromJs(options.stylesheetParams), ...context);
}

function sourceUri({ sourceLocation, sourceFileName }: TransformOptions): string | undefined {
  if (sourceFileName !== undefined) return fileUri(sourceFileName);
  return sourceLocation === undefined ? undefined : resolve(sourceLocation);
}

/** The arguments of `run`. */
function invocation(options: TransformOptions, source: Sequence): Value[] {
  const params = [paramsFromJs(options.templateParams), paramsFromJs(options.tunnelParams)];
  const base = options.baseOutputURI === undefined ? undefined : resolve(options.baseOutputURI);
  const output = [deliveryFor(options.destination), base, ...outputFormat(options.outputProperties)];
  return [...entry(options, source), ...params, ...output];
}

/** The function, template and mode that are named, the selection and the arguments. The runtime chooses among them. */
function entry(options: TransformOptions, source: Sequence): Value[] {
  const { initialFunction, initialTemplate, initialMode, initialSelection, functionParams = [] } = options;
  const template = initialTemplate?.replace(/^xsl:/, "Q{http://www.w3.org/1999/XSL/Transform}");
  const names = [initialFunction, template, initialMode].map((name) => (name === "" ? undefined : name));
  const sources = source.length > 0 ? [source] : [];
  const selection = initialSelection === undefined ? sources : [fromJs(initialSelection, "weak")];
  const args = initialFunction ? functionParams.map((it) => fromJs(it, "weak")) : [];
  return [...names, new XdmArray(selection), new XdmArray(args)];
}
