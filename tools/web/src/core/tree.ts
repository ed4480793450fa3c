/**
 * A tree as JavaScript holds it, and a read-only view of its nodes for where there is no DOM.
 *
 * The text of a tree is described in `wasm/bridge/src/trees.rs`.
 */

import type { Mirror } from "../dom/mirror.js";

export const XML = "http://www.w3.org/XML/1998/namespace";

/** The DOM's node types, with one more for namespace nodes. */
export const NodeType = {
  element: 1, attribute: 2, text: 3, cdata: 4, instruction: 7, comment: 8, document: 9, fragment: 11, namespace: 13,
} as const; // prettier-ignore

/** The URI of each prefix in scope. The default namespace has the empty prefix. */
export type Scope = ReadonlyMap<string, string>;

export interface NodeRecord {
  type: number;
  /** With its prefix. */
  name: string;
  uri: string;
  value: string;
  /** The parent's index, or -1. */
  parent: number;
  /** Its place among its parent's children. */
  position: number;
  attributes: number[];
  children: number[];
  scope: Scope;
}

function parse(text: string): NodeRecord[] {
  const fields = text.split("\0");
  const records: NodeRecord[] = [];
  let [at, parent] = [2, -1];
  let scope: Scope = new Map();
  const next = (): string => fields[at++] ?? "";
  const add = (type: number, name: string, value: string): number => {
    const prefix = name.slice(0, Math.max(0, name.indexOf(":")));
    const uri = prefix === "xml" ? XML : prefix || type === NodeType.element ? (scope.get(prefix) ?? "") : "";
    const siblings = records[parent]?.[type === NodeType.attribute ? "attributes" : "children"] ?? [];
    const position = siblings.push(records.length) - 1;
    return records.push({ type, name, uri, value, parent, position, attributes: [], children: [], scope }) - 1;
  };
  for (let field = next(); field; field = next()) {
    const [mark, rest] = [field[0], field.slice(1)];
    if (mark === "E" || mark === "D") {
      parent = add(mark === "E" ? NodeType.element : NodeType.document, rest, "");
    } else if (mark === ")") {
      parent = records[parent]?.parent ?? -1;
      scope = records[parent]?.scope ?? scope;
    } else if (mark === "T" || mark === "C") {
      add(mark === "T" ? NodeType.text : NodeType.comment, "", rest);
    } else if (mark === "N") {
      const [inner, uri] = [new Map(scope), next()];
      if (uri) inner.set(rest, uri);
      else inner.delete(rest);
      scope = inner;
    } else if (mark === "U") {
      at += 2;
    } else {
      add(mark === "P" ? NodeType.instruction : mark === "S" ? NodeType.namespace : NodeType.attribute, rest, next());
    }
  }
  return records;
}

export class Tree {
  /** The DOM nodes that its nodes stand for, if any do. */
  mirror: Mirror | undefined;
  #text: string | (() => string);
  #records: NodeRecord[] | undefined;
  readonly #nodes = new Map<number, XdmNode>();

  /** A function fetches the text from the module, which must still hold the tree then. */
  constructor(text: string | (() => string)) {
    this.#text = text;
  }

  get isCopied(): boolean {
    return typeof this.#text === "string";
  }

  /** Makes the tree independent of the module. */
  copy(): string {
    return (this.#text = typeof this.#text === "string" ? this.#text : this.#text());
  }

  get text(): string {
    return this.copy();
  }

  /** The base URI and the document URI. */
  get uris(): string[] {
    return this.text.split("\0", 2);
  }

  get records(): readonly NodeRecord[] {
    return (this.#records ??= parse(this.text));
  }

  node(index: number, namespace = 0): XdmNode {
    const key = index + namespace * 2 ** 32;
    const node = this.#nodes.get(key) ?? new XdmNode(this, index, namespace);
    this.#nodes.set(key, node);
    return node;
  }
}

/** A node that can be read as a DOM node is, but not changed. Two are the same node if they are the same object. */
export class XdmNode {
  constructor(
    /** @internal */ readonly tree: Tree,
    /** @internal */ readonly index: number,
    /** @internal */ readonly namespace: number,
  ) {}

  get #record(): NodeRecord {
    const record = this.tree.records[this.index] as NodeRecord;
    if (this.namespace === 0) return record;
    const [name, value] = [...record.scope][this.namespace - 2] ?? ["xml", XML];
    return { ...record, type: NodeType.namespace, name, uri: "", value, attributes: [], children: [] };
  }

  #at(index: number | undefined): XdmNode | null {
    return index === undefined || index < 0 ? null : this.tree.node(index);
  }

  #sibling(offset: number): XdmNode | null {
    const { parentNode } = this;
    return this.#at(parentNode ? parentNode.#record.children[this.#record.position + offset] : undefined);
  }

  get nodeType(): number {
    return this.#record.type;
  }

  get nodeName(): string {
    const names: Record<number, string> = { 3: "#text", 8: "#comment", 9: "#document" };
    return names[this.nodeType] ?? this.#record.name;
  }

  get localName(): string {
    return this.#record.name.replace(/^.*:/, "");
  }

  get prefix(): string | null {
    return /^(.*):/.exec(this.#record.name)?.[1] ?? null;
  }

  get namespaceURI(): string | null {
    return this.#record.uri || null;
  }

  get nodeValue(): string | null {
    return this.nodeType === NodeType.element || this.nodeType === NodeType.document ? null : this.#record.value;
  }

  /** The string value, which a document node has too. */
  get textContent(): string {
    const { records } = this.tree;
    let text = this.nodeValue;
    if (text !== null) return text;
    text = "";
    for (let at = this.index + 1, record; (record = records[at]) && record.parent >= this.index; at++) {
      if (record.type === NodeType.text) text += record.value;
    }
    return text;
  }

  /** The base URI of the root. `xml:base` is not applied. */
  get baseURI(): string {
    return this.tree.uris[0] ?? "";
  }

  get parentNode(): XdmNode | null {
    return this.nodeType === NodeType.attribute || this.namespace ? null : this.#at(this.#record.parent);
  }

  get ownerElement(): XdmNode | null {
    return this.namespace ? this.#at(this.index) : this.parentNode ? null : this.#at(this.#record.parent);
  }

  get childNodes(): XdmNode[] {
    return this.#record.children.map((index) => this.tree.node(index));
  }

  get children(): XdmNode[] {
    return this.childNodes.filter((child) => child.nodeType === NodeType.element);
  }

  get firstChild(): XdmNode | null {
    return this.#at(this.#record.children[0]);
  }

  get lastChild(): XdmNode | null {
    return this.#at(this.#record.children.at(-1));
  }

  get nextSibling(): XdmNode | null {
    return this.#sibling(1);
  }

  get previousSibling(): XdmNode | null {
    return this.#sibling(-1);
  }

  get documentElement(): XdmNode | null {
    return this.children[0] ?? null;
  }

  get attributes(): XdmNode[] {
    return this.#record.attributes.map((index) => this.tree.node(index));
  }

  /** The URI of each prefix in scope. */
  get namespaces(): Scope {
    return this.#record.scope;
  }

  getAttribute(name: string): string | null {
    return this.attributes.find((attribute) => attribute.nodeName === name)?.nodeValue ?? null;
  }

  getAttributeNS(uri: string | null, localName: string): string | null {
    const isWanted = (it: XdmNode): boolean => it.localName === localName && (it.namespaceURI ?? "") === (uri ?? "");
    return this.attributes.find(isWanted)?.nodeValue ?? null;
  }

  hasAttribute(name: string): boolean {
    return this.getAttribute(name) !== null;
  }
}
