/** Reads the catalogs of the W3C XSLT 3.0 suite. */

import { readFileSync } from "node:fs";

import type { XdmNode, XPathOptions } from "flong";

import { flong } from "../test/support.js";

export function load(uri: string): XdmNode {
  const options = { params: { uri }, externalEntities: true };
  return flong.XPath.evaluate("doc($uri)/*", null, options) as XdmNode;
}

export function named(parent: XdmNode | undefined, ...names: string[]): XdmNode[] {
  return parent?.children.filter((child) => names.includes(child.localName)) ?? [];
}

export function get(element: XdmNode | undefined, name: string): string | undefined {
  return element?.getAttribute(name) ?? undefined;
}

export function isYes(element: XdmNode | undefined, name: string): boolean {
  return ["yes", "true", "1"].includes(get(element, name) ?? "");
}

export function resolve(element: XdmNode, reference = ""): string {
  return new URL(reference, element.baseURI).href;
}

export function readFile(uri: string): Buffer {
  return readFileSync(new URL(uri));
}

/** A name in an attribute of `owner`, as an EQName. */
export function expand(owner: XdmNode, name = ""): string {
  return name.trim().replace(/^([\w.-]+):/, (_, prefix: string) => `Q{${owner.namespaces.get(prefix) ?? ""}}`);
}

/** Evaluates an expression that stands in `owner`, whose default namespace does not apply. */
export function evaluate(owner: XdmNode, text: string, context?: unknown, options?: XPathOptions): unknown[] {
  const statics = { namespaceContext: Object.fromEntries(owner.namespaces), staticBaseURI: owner.baseURI };
  return flong.XPath.evaluate(text, context, {
    ...statics,
    externalEntities: true,
    resultForm: "xdm",
    ...options,
  }) as unknown[];
}
