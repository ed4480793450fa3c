/** XDM values as this package holds them between the WebAssembly modules and the caller. */

import { XError } from "../error.js";
import type { Tree } from "./tree.js";

/** A string is an `xs:string`, a number an `xs:double`, and bytes an `xs:base64Binary`. */
export type Item = string | number | boolean | Uint8Array | Atom | NodeRef | XdmMap | XdmArray | XdmFunction | JsObject;

export type Sequence = readonly Item[];

/** An atomic value, by the local name of its type and its text. A QName's text is `Q{uri}prefix:local`. */
export class Atom {
  constructor(
    readonly type: string,
    readonly text: string,
  ) {}

  toString(): string {
    return this.text;
  }
}

/** A node, by its place in document order. A namespace node has its element's place, and a number there. */
export class NodeRef {
  constructor(
    readonly tree: Tree,
    readonly index = 0,
    readonly namespace = 0,
  ) {}
}

export class XdmMap {
  constructor(readonly entries: readonly (readonly [Item, Sequence])[]) {}

  static of(entries: Record<string, Sequence>): XdmMap {
    return new XdmMap(Object.entries(entries));
  }

  get(key: string): Sequence {
    return this.entries.find((entry) => stringOf(entry[0]) === key)?.[1] ?? [];
  }
}

export class XdmArray {
  constructor(readonly members: readonly Sequence[]) {}
}

/** A function item. It stays in the module, and keeps the transformation that made it alive. */
export interface FunctionOwner {
  invoke(item: XdmFunction, args: readonly Sequence[]): Sequence;
}

export class XdmFunction {
  constructor(
    readonly id: number,
    readonly arity: number,
    readonly owner: FunctionOwner,
    /** The instance of the module that knows `id`. */
    readonly home: object,
  ) {}
}

/** A JavaScript value that passes through a stylesheet as one opaque item. */
export class JsObject {
  constructor(readonly value: unknown) {}
}

/** A sequence that passes through JavaScript unconverted, as the value of a promise does. */
export class XdmValue {
  constructor(readonly items: Sequence) {}
}

export function integer(value: number | bigint): Atom {
  return new Atom("integer", BigInt(value).toString());
}

/** `fn:string`, and for a JavaScript object its own idea of a string. */
export function stringOf(item: Item): string {
  if (typeof item !== "object") return String(item);
  if (item instanceof Atom) return item.type === "QName" ? item.text.replace(/^Q\{.*\}/, "") : item.text;
  if (item instanceof NodeRef) return item.tree.node(item.index, item.namespace).textContent;
  if (item instanceof JsObject) return String(item.value);
  if (item instanceof Uint8Array) return btoa(Array.from(item, (byte) => String.fromCharCode(byte)).join(""));
  throw new XError("a map, an array or a function has no string value", "FOTY0014");
}

/** The items' strings with spaces between them. */
export function textOf(items: Sequence | undefined): string {
  return items?.map(stringOf).join(" ") ?? "";
}

/** Throws XPTY0004 unless there is exactly one item. */
export function only(items: Sequence | undefined, role: string): Item {
  const [item, extra] = items ?? [];
  if (item !== undefined && extra === undefined) return item;
  throw new XError(`${role} must be one item, not ${items?.length ?? 0}`, "XPTY0004");
}
