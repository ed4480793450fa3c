/** XDM trees as DOM nodes. They are built node by node, and so text is never taken for markup. */

import type { NodeRef } from "../core/items.js";
import { type NodeRecord, NodeType, type Tree } from "../core/tree.js";
import { Mirror, XHTML, XMLNS } from "./mirror.js";

const FOREIGN: Record<string, string> = {
  svg: "http://www.w3.org/2000/svg",
  math: "http://www.w3.org/1998/Math/MathML",
};

export function hasDom(): boolean {
  return typeof document !== "undefined";
}

/** Sets an attribute. `style` goes through the CSS object model, which a content security policy allows. */
export function setAttribute(element: Element, uri: string, name: string, value: string): void {
  const { style } = element as Partial<HTMLElement>;
  if (uri) element.setAttributeNS(uri, name, value);
  else if (name === "style" && style) style.cssText = value;
  else element.setAttribute(name, value);
}

/** The namespace that an HTML parser would give an element that has none. */
function impliedNamespace(name: string, parent: Node | undefined): string {
  const { namespaceURI, localName } = (parent ?? {}) as Partial<Element>;
  const isInForeign = Object.values(FOREIGN).includes(namespaceURI ?? "") && localName !== "foreignObject";
  return isInForeign ? (namespaceURI ?? XHTML) : Object.hasOwn(FOREIGN, name) ? (FOREIGN[name] ?? XHTML) : XHTML;
}

function createLeaf({ type, name, uri, value }: NodeRecord, owner: Document): Node {
  if (type === NodeType.comment) return owner.createComment(value);
  if (type === NodeType.instruction) return owner.createProcessingInstruction(name, value);
  if (type !== NodeType.attribute) return owner.createTextNode(value);
  return Object.assign(owner.createAttributeNS(uri || null, name), { value });
}

/** The content of a tree as part of a page. Elements in no namespace are HTML, or SVG within SVG, as at `target`. */
export function buildHtml(tree: Tree, owner: Document, target?: Node): DocumentFragment {
  const fragment = owner.createDocumentFragment();
  const nodes: Node[] = [];
  for (const record of tree.records) {
    const parent = nodes[record.parent] ?? fragment;
    let node: Node = fragment;
    if (record.type === NodeType.attribute) {
      setAttribute(parent as Element, record.uri, record.name, record.value);
    } else if (record.type !== NodeType.document) {
      if (record.type === NodeType.element) {
        const uri = record.uri || impliedNamespace(record.name, parent === fragment ? target : parent);
        const name = uri === XHTML ? record.name.replace(/^.*:/, "").toLowerCase() : record.name;
        node = owner.createElementNS(uri, name);
      } else {
        node = createLeaf(record, owner);
      }
      (parent.nodeName === "TEMPLATE" ? (parent as HTMLTemplateElement).content : parent).appendChild(node);
    }
    nodes.push(node);
  }
  return fragment;
}

/** A DOM node for each node of a tree, names unchanged. A document that is not well-formed becomes a fragment. */
function buildXml({ records }: Tree): Node[] {
  const owner = document.implementation.createDocument(null, null);
  const nodes: Node[] = [];
  for (const record of records) {
    const parent = nodes[record.parent];
    let node: Node;
    if (record.type === NodeType.document) {
      const count = (type: number): number => record.children.filter((at) => records[at]?.type === type).length;
      node = count(NodeType.element) === 1 && count(NodeType.text) === 0 ? owner : owner.createDocumentFragment();
    } else if (record.type === NodeType.element) {
      const [element, outer] = [owner.createElementNS(record.uri || null, record.name), records[record.parent]?.scope];
      for (const [prefix, uri] of record.scope === outer ? [] : record.scope) {
        if (outer?.get(prefix) !== uri) element.setAttributeNS(XMLNS, prefix ? `xmlns:${prefix}` : "xmlns", uri);
      }
      node = element;
    } else {
      node = createLeaf(record, owner);
    }
    if (record.type === NodeType.attribute) (parent as Element | undefined)?.setAttributeNodeNS(node as Attr);
    else parent?.appendChild(node);
    nodes.push(node);
  }
  return nodes;
}

/** The DOM node that an XDM node stands for. Its tree is built if there is a DOM to build it in. */
export function domNodeOf({ tree, index, namespace }: NodeRef): Node | undefined {
  if (namespace !== 0 || (!tree.mirror && (!hasDom() || tree.records[0]?.type === NodeType.namespace)))
    return undefined;
  return (tree.mirror ?? new Mirror(tree, buildXml(tree))).nodes[index];
}
