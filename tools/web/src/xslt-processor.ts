/** A replacement for the browser's `XSLTProcessor`. Like that, it serializes its result and parses it again. */

import { compile, type CompileOptions } from "./compile.js";
import { atom } from "./convert.js";
import { NodeType } from "./core/tree.js";
import { isHtmlDocument, XHTML } from "./dom/mirror.js";
import { asXError, type XError } from "./error.js";
import type { Stylesheet } from "./stylesheet.js";
import { transform, type TransformOptions } from "./transform.js";

/** A serialized result, and the parser that it is meant for. */
interface Output {
  text: string;
  method: "html" | "xml" | "text";
}

/** Runs a stylesheet. Without an `xsl:output` method, the result is HTML if `method` or its first element says so. */
export function serialized(sheet: Stylesheet, options: TransformOptions, method?: "html"): Output {
  const declared = sheet.program.method ?? method;
  const outputProperties = { encoding: "UTF-8", ...(declared && { method: declared }) };
  const settings = { ...options, stylesheetInternal: sheet, outputProperties, nonInteractive: true };
  const text = transform({ ...settings, destination: "serialized" }).principalResult as string;
  if (declared) return { text, method: declared === "html" ? "html" : /^x(ht)?ml$/.test(declared) ? "xml" : "text" };
  return { text, method: /^\s*(<!DOCTYPE[^>]*>\s*|<!--[^]*?-->\s*)*<html[\s>]/i.test(text) ? "html" : "xml" };
}

export function parseOutput({ text, method }: Output): Document {
  if (method !== "text")
    return new DOMParser().parseFromString(text, method === "html" ? "text/html" : "application/xml");
  const page = document.implementation.createHTMLDocument("");
  page.body.appendChild(page.createElement("pre")).textContent = text;
  return page;
}

function parseFragment({ text, method }: Output, owner: Document): DocumentFragment {
  const fragment = owner.createDocumentFragment();
  const content = text.replace(/^(<\?xml\s[^>]*>\s*)?(<!DOCTYPE[^>]*>\s*)?/i, "");
  if (method === "text") {
    fragment.append(text);
  } else if (method === "html") {
    const template = document.implementation
      .createHTMLDocument("")
      .createElementNS(XHTML, "template") as HTMLTemplateElement;
    template.innerHTML = content;
    fragment.append(template.content);
  } else {
    fragment.append(...parseOutput({ text: `<fragment>${content}</fragment>`, method }).documentElement.childNodes);
  }
  return fragment;
}

/** A node as the source document. An element becomes the outermost one, as it does in browsers. */
function asDocument(source: Node): Node {
  if (source.nodeType !== NodeType.element) return source;
  const fragment = (source.ownerDocument as Document).createDocumentFragment();
  fragment.append(source.cloneNode(true));
  return fragment;
}

export class XSLTProcessor {
  /** Why the latest transformation gave null. */
  lastError: XError | undefined;
  #source: CompileOptions | undefined;
  #sheet: Stylesheet | undefined;
  readonly #params = new Map<string, unknown>();

  /** Takes a stylesheet's document or element. It also takes a compiled stylesheet or a SEF's bytes. */
  importStylesheet(style: Node | Stylesheet | Uint8Array | ArrayBuffer): void {
    this.#sheet = undefined;
    if (!(style instanceof Node)) {
      this.#source = { stylesheetInternal: style };
    } else {
      const stylesheetBaseURI = style.baseURI.startsWith("about:") ? undefined : style.baseURI;
      this.#source = {
        stylesheetText: new XMLSerializer().serializeToString(style),
        stylesheetBaseURI,
        xslt1Rules: true,
      };
    }
  }

  transformToFragment(source: Node, owner: Document): DocumentFragment | null {
    const output = this.#run(source, isHtmlDocument(owner) ? "html" : undefined);
    return output && parseFragment(output, owner);
  }

  transformToDocument(source: Node): Document | null {
    const output = this.#run(source);
    return output && parseOutput(output);
  }

  setParameter(namespaceURI: string | null, localName: string, value: unknown): void {
    this.#params.set(`Q{${namespaceURI ?? ""}}${localName}`, value);
  }

  getParameter(namespaceURI: string | null, localName: string): unknown {
    return this.#params.get(`Q{${namespaceURI ?? ""}}${localName}`) ?? null;
  }

  removeParameter(namespaceURI: string | null, localName: string): void {
    this.#params.delete(`Q{${namespaceURI ?? ""}}${localName}`);
  }

  clearParameters(): void {
    this.#params.clear();
  }

  reset(): void {
    this.#source = this.#sheet = undefined;
    this.#params.clear();
  }

  /** Browsers give null for any failure, and so does this, after writing the error to the console. */
  #run(source: Node, method?: "html"): Output | null {
    this.lastError = undefined;
    if (!this.#source) return null;
    try {
      this.#sheet ??= compile(this.#source);
      const convert = (value: unknown): unknown =>
        typeof value === "number" ? atom(value) : value instanceof NodeList ? Array.from(value) : value;
      const stylesheetParams = Object.fromEntries(Array.from(this.#params, ([name, value]) => [name, convert(value)]));
      return serialized(this.#sheet, { sourceNode: asDocument(source), stylesheetParams }, method);
    } catch (thrown) {
      this.lastError = asXError(thrown);
      console.error("%s", this.lastError.toString());
      return null;
    }
  }
}
