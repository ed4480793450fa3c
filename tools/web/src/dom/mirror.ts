/**
 * DOM nodes as XDM. A mirror is a copy of a DOM tree, with a map between the two sets of nodes. It is made again
 * when it is next needed after the DOM has changed.
 */

import { NodeRef } from "../core/items.js";
import { NodeType, type Scope, Tree } from "../core/tree.js";

export const XHTML = "http://www.w3.org/1999/xhtml";
export const XMLNS = "http://www.w3.org/2000/xmlns/";

const mirrors = new WeakMap<Node, Mirror>();

/** Counts the times that the caller's code has run, for DOMs that can't report their changes. */
let epoch = 0;

export function assumeChanges(): void {
  epoch++;
}

export function isDomNode(value: object): value is Node {
  return typeof (value as Node).nodeType === "number" && typeof (value as Node).nodeName === "string";
}

export function isHtmlDocument(node: Node): boolean {
  return (node.ownerDocument ?? (node as Document)).contentType === "text/html";
}

function parentOf(node: Node): Node | null {
  return node.parentNode ?? (node as Partial<Attr>).ownerElement ?? null;
}

export class Mirror {
  readonly #observer: MutationObserver | undefined;
  readonly #epoch = epoch;
  #hasChanged = false;

  /** `nodes` has a DOM node for each node of the tree. Adjacent text nodes share an index in `indices`. */
  constructor(
    readonly tree: Tree,
    readonly nodes: readonly Node[],
    readonly indices = new Map(nodes.map((node, index) => [node, index])),
  ) {
    const root = nodes[0] as Node;
    const window = (root.ownerDocument ?? (root as Document)).defaultView ?? globalThis;
    const Observer = (window as Partial<typeof globalThis>).MutationObserver;
    if (Observer && root.nodeType !== NodeType.attribute) {
      this.#observer = new Observer(() => this.#expire());
      this.#observer.observe(root, { subtree: true, childList: true, attributes: true, characterData: true });
    }
    tree.mirror = this;
    mirrors.set(root, this);
  }

  get isStale(): boolean {
    const isChanged = this.#observer ? this.#observer.takeRecords().length > 0 : this.#epoch !== epoch;
    if (isChanged || parentOf(this.nodes[0] as Node)) this.#expire();
    return this.#hasChanged;
  }

  #expire(): void {
    this.#hasChanged = true;
    this.#observer?.disconnect();
  }
}

/** The XDM node for a DOM node as it is now. A doctype or an empty text node has none. */
export function reflect(node: Node): NodeRef | undefined {
  let root = node;
  for (let parent; (parent = parentOf(root));) root = parent;
  const known = mirrors.get(root);
  const mirror = known && !known.isStale ? known : new Copier(root, known?.tree.uris).finish();
  const index = mirror?.indices.get(node);
  return mirror && index !== undefined ? new NodeRef(mirror.tree, index) : undefined;
}

/** The same node in the newest copy of its DOM tree. */
export function successor(node: NodeRef): NodeRef {
  const { mirror } = node.tree;
  const original = mirror?.isStale && node.namespace === 0 ? mirror.nodes[node.index] : undefined;
  return (original && reflect(original)) ?? node;
}

/** A NUL, which a DOM allows and XML does not, would end a field. */
function clean(text: string | null): string {
  return text?.replaceAll("\0", "\uFFFD") ?? "";
}

/** Writes the text of a tree. In an HTML document, HTML elements have no namespace and `id` attributes are IDs. */
class Copier {
  readonly #fields: string[];
  readonly #nodes: Node[] = [];
  readonly #indices = new Map<Node, number>();
  readonly #isHtml: boolean;
  /** One for each open element, after the outermost. */
  readonly #scopes: Scope[] = [new Map()];

  constructor(root: Node, uris: string[] | undefined) {
    this.#isHtml = isHtmlDocument(root);
    const own = [root.baseURI, (root as Partial<Document>).URL].map((uri) => (uri?.startsWith("about:") ? "" : uri));
    this.#fields = (uris && !root.isConnected ? uris : [0, 1].map((at) => own[at] || uris?.[at])).map((it) => it ?? "");
    for (let node: Node | null = root; node;) {
      const isParent = this.#start(node);
      let next: Node | null = isParent ? node.firstChild : null;
      if (isParent && !next) this.#end();
      while (!next && node && node !== root && !(next = node.nextSibling)) {
        node = node.parentNode;
        this.#end();
      }
      node = next;
    }
  }

  finish(): Mirror | undefined {
    return this.#nodes.length ? new Mirror(new Tree(this.#fields.join("\0")), this.#nodes, this.#indices) : undefined;
  }

  #add(node: Node, ...fields: string[]): void {
    this.#indices.set(node, this.#nodes.push(node) - 1);
    this.#fields.push(...fields);
  }

  /** Says whether the node may have children. */
  #start(node: Node): boolean {
    switch (node.nodeType) {
      case NodeType.element:
        this.#element(node as Element);
        return true;
      case NodeType.document:
      case NodeType.fragment:
        this.#add(node, "D");
        return true;
      case NodeType.attribute:
        this.#add(node, `A${(node as Attr).localName.replaceAll(":", "_")}`, clean(node.nodeValue));
        break;
      case NodeType.text:
      case NodeType.cdata:
        this.#text(node);
        break;
      case NodeType.comment:
        this.#add(node, `C${clean(node.nodeValue)}`);
        break;
      case NodeType.instruction:
        if (node.nodeName !== "xml") this.#add(node, `P${node.nodeName}`, clean(node.nodeValue));
    }
    return false;
  }

  #end(): void {
    this.#fields.push(")");
    this.#scopes.pop();
  }

  #text(node: Node): void {
    const [text, last] = [clean(node.nodeValue), this.#nodes.at(-1)];
    if (!text) return;
    const follows = last?.nodeType === NodeType.text || last?.nodeType === NodeType.cdata;
    if (!follows || last.parentNode !== node.parentNode) return this.#add(node, `T${text}`);
    // The module merges adjacent text, and so does the record.
    this.#fields.push(`${this.#fields.pop() ?? ""}${text}`);
    this.#indices.set(node, this.#nodes.length - 1);
  }

  #element(element: Element): void {
    let scope = this.#scopes.at(-1) as Scope;
    const bind = (prefix: string, uri: string): void => {
      if (prefix === "xml" || (scope.get(prefix) ?? "") === uri) return;
      scope = new Map(scope).set(prefix, uri);
      this.#fields.push(`N${prefix}`, uri);
    };
    const name = (prefix: string, local: string): string => (prefix ? `${prefix}:` : "") + local.replaceAll(":", "_");
    const attributes: [Attr, string][] = [];
    for (const attribute of Array.from(element.attributes)) {
      const { namespaceURI, localName } = attribute;
      if (/^xmlns(:|$)/.test(attribute.name)) {
        if (!this.#isHtml) bind(attribute.name.slice(6), attribute.value);
      } else if (namespaceURI) {
        const isTaken = attribute.prefix === element.prefix && namespaceURI !== element.namespaceURI;
        const prefix = attribute.prefix && !isTaken ? attribute.prefix : `ns${attributes.length}`;
        bind(prefix, namespaceURI);
        attributes.push([attribute, `A${name(prefix, localName)}`]);
      } else {
        const mark = this.#isHtml && localName === "id" ? "I" : "A";
        attributes.push([attribute, mark + (localName.startsWith("xml:") ? localName : name("", localName))]);
      }
    }
    const uri = this.#isHtml && element.namespaceURI === XHTML ? "" : (element.namespaceURI ?? "");
    const prefix = uri ? (element.prefix ?? "") : "";
    bind(prefix, uri);
    this.#add(element, `E${name(prefix, element.localName)}`);
    for (const [attribute, field] of attributes) this.#add(attribute, field, clean(attribute.value));
    this.#scopes.push(scope);
  }
}
