/** Hands the results of an invocation to where the caller wants them. */

import { inForm, type ResultForm, toJs } from "./convert.js";
import { NodeRef, type Sequence } from "./core/items.js";
import type { Values } from "./core/wire.js";
import { buildHtml, hasDom } from "./dom/build.js";
import { usageError } from "./error.js";
import { writeFile, writeStandardOutput } from "./host/files.js";
import { admitResult, refusal } from "./host/sandbox.js";
import { resolve } from "./host/system.js";
import { decodeText } from "./host/unicode.js";
import { pageOf } from "./ixsl/page.js";
import type { Session } from "./session.js";

/** The form in which the module gives a result for each destination. */
const DELIVERIES = {
  application: "document",
  document: "document",
  raw: "raw",
  serialized: "serialized",
  file: "serialized",
  stdout: "serialized",
  replaceBody: "document",
  appendToBody: "document",
  prependToBody: "document",
} as const;

export type Destination = keyof typeof DELIVERIES;

export interface ResultTarget {
  destination?: Destination;
  save?(this: void, uri: string, result: unknown, encoding: string): void;
}

export interface ResultOptions {
  /** The default, `application`, is a document node unless the stylesheet says `build-tree="no"`. */
  destination?: Destination;
  resultForm?: ResultForm;
  /** The URI of the principal result, against which those of the others are resolved. */
  baseOutputURI?: string | URL;
  /** Chooses where each secondary result goes. Without a `save` function it is put in `resultDocuments`. */
  deliverResultDocument?: (uri: string) => ResultTarget | undefined;
}

export interface Results {
  principalResult: unknown;
  /** The secondary results that were not saved, by URI. */
  resultDocuments: Record<string, unknown>;
}

interface Result {
  uri: string;
  method: string | undefined;
  encoding: string;
  bytes: Uint8Array;
  items: Sequence;
}

export function deliveryFor(destination: Destination = "application"): string {
  if (Object.hasOwn(DELIVERIES, destination)) return DELIVERIES[destination];
  throw usageError(`the destination ${destination} is not one of ${Object.keys(DELIVERIES).join(", ")}`);
}

export class Receiver {
  readonly #targets = new Map<string, ResultTarget>();

  constructor(
    private readonly session: Session,
    private readonly options: ResultOptions,
  ) {
    if (session.guard.sandbox && /Body$/.test(options.destination ?? "")) {
      throw refusal(`the destination ${options.destination}, since a result may hold scripts`);
    }
    session.delivery = (uri) => deliveryFor(this.#target(uri).destination);
  }

  /** Reads the reply to `run`. An event handler's principal result is thrown away. */
  receive(reply: Values, keepsPrincipal: boolean): Results {
    const [hasPrincipal, principal] = [reply.flag(), read(reply)];
    const resultDocuments: Record<string, unknown> = {};
    const secondary = [];
    while (!reply.isDone) secondary.push(read(reply));
    if (this.session.guard.sandbox) for (const { uri } of secondary) this.#admit(uri);
    for (const result of secondary) {
      const { destination, save } = this.#target(result.uri);
      this.#targets.delete(result.uri);
      const value = this.#deliver(result, destination);
      if (save) save(result.uri, value, result.encoding);
      else if (value !== undefined) resultDocuments[result.uri] = value;
    }
    const { destination = "application" } = this.options;
    const isWanted = keepsPrincipal && (hasPrincipal || !/Body$|^file$/.test(destination));
    return { principalResult: (isWanted ? this.#deliver(principal, destination) : undefined) ?? null, resultDocuments };
  }

  /** A result that is handed over is checked too, since the caller may well save it under its URI. */
  #admit(uri: string): void {
    const { baseOutputURI } = this.options;
    if (baseOutputURI !== undefined) admitResult(uri, resolve(baseOutputURI));
    else if (this.#target(uri).destination === "file") admitResult(uri, undefined);
  }

  #target(uri: string): ResultTarget {
    let target = this.#targets.get(uri);
    if (!target) {
      const { destination = "application", deliverResultDocument } = this.options;
      const usual = destination === "stdout" ? "file" : destination.endsWith("Body") ? "document" : destination;
      const chosen = deliverResultDocument?.(uri);
      this.#targets.set(uri, (target = { ...chosen, destination: chosen?.destination ?? usual }));
    }
    return target;
  }

  /** Gives the result's value, or nothing if it has gone to its place. */
  #deliver({ uri, method, encoding, bytes, items }: Result, destination: Destination = "application"): unknown {
    const [root] = items;
    switch (destination) {
      case "serialized":
        // UTF-8 has a byte-order mark only if the stylesheet asks for one, and so it is kept.
        if (/^utf-?8$/i.test(encoding)) return new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
        return decodeText(bytes, /^utf-?16$/i.test(encoding) ? "utf-16be" : encoding);
      case "file":
        if (!uri) throw usageError("the destination file needs a baseOutputURI");
        return writeFile(resolve(uri), bytes);
      case "stdout":
        return writeStandardOutput(bytes);
      case "raw":
        return inForm(items, this.options.resultForm);
      case "application":
      case "document":
        if (items.length !== 1 || !(root instanceof NodeRef)) return inForm(items, this.options.resultForm);
        if (!hasDom() || !isHtml(root, method)) return toJs(items);
        // An image of the page's own document loads, and runs its handlers, before it is put anywhere.
        return buildHtml(
          root.tree,
          this.session.guard.sandbox ? document.implementation.createHTMLDocument("") : document,
        );
      default:
        if (!(root instanceof NodeRef)) throw usageError(`the destination ${destination} needs a tree`);
        return intoBody(pageOf(this.session), root, destination);
    }
  }
}

function read(reply: Values): Result {
  const [uri, method, encoding] = [reply.text(), reply.optionalText(), reply.optionalText() ?? "utf-8"];
  return { uri, method, encoding, bytes: reply.bytes() ?? new Uint8Array(), items: reply.value() };
}

function isHtml({ tree }: NodeRef, method: string | undefined): boolean {
  return method ? /^x?html$/.test(method) : tree.node(0).documentElement?.nodeName.toLowerCase() === "html";
}

/** Of a whole HTML document, the head's content joins the page's head, and the body's is placed. */
function intoBody(page: Document, result: NodeRef, destination: Destination): void {
  let content: ParentNode = buildHtml(result.tree, page);
  const html = content.firstElementChild;
  if (html?.localName === "html") {
    page.head.append(...(html.querySelector(":scope > head")?.childNodes ?? []));
    content = html.querySelector(":scope > body") ?? page.createDocumentFragment();
  }
  const place =
    destination === "replaceBody" ? "replaceChildren" : destination === "appendToBody" ? "append" : "prepend";
  page.body[place](...content.childNodes);
}
