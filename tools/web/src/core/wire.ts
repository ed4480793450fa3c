/** Values as bytes. The format is described in `wasm/bridge/src/wire.rs`, which is the other half. */

import { XError } from "../error.js";
import { Atom, type Item, JsObject, NodeRef, type Sequence, stringOf } from "./items.js";
import { XdmArray, type XdmFunction, XdmMap } from "./items.js";
import type { Tree } from "./tree.js";

const Tag = {
  string: 0, double: 1, false: 2, true: 3, atomic: 4, bytes: 5, node: 6, map: 7, array: 8, function: 9, object: 10,
  foreign: 11,
} as const; // prettier-ignore

/** One value of a message. Nothing stands for the empty sequence. */
export type Value = Item | Sequence | undefined;

/** Gives numbers to what does not cross by value, and finds it again. */
export interface Links {
  sendTree(tree: Tree): number;
  receiveTree(id: number): Tree;
  sendObject(value: unknown): number;
  receiveObject(id: number): unknown;
  /** Whether this instance made the function item. Any other calls it by way of JavaScript. */
  isOwn(item: XdmFunction): boolean;
  receiveFunction(id: number, arity: number): XdmFunction;
}

/** The values of a message, which are read in order. */
export class Values {
  #next = 0;

  constructor(private readonly values: readonly Sequence[]) {}

  value(): Sequence {
    return this.values[this.#next++] ?? [];
  }

  optionalText(): string | undefined {
    const [item] = this.value();
    return item === undefined ? undefined : stringOf(item);
  }

  text(): string {
    return this.optionalText() ?? "";
  }

  texts(): string[] {
    return this.value().map(stringOf);
  }

  optionalNumber(): number | undefined {
    return this.value()[0] as number | undefined;
  }

  number(): number {
    return this.optionalNumber() ?? 0;
  }

  flag(): boolean {
    return this.value()[0] === true;
  }

  bytes(): Uint8Array | undefined {
    return this.value()[0] as Uint8Array | undefined;
  }

  get isDone(): boolean {
    return this.#next >= this.values.length;
  }

  rest(): Sequence[] {
    return this.values.slice(this.#next);
  }
}

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** A buffer that grows. */
export class Bytes {
  bytes = new Uint8Array(64);
  view = new DataView(this.bytes.buffer);
  length = 0;

  /** Adds room, and gives its offset. `bytes` and `view` may be new afterwards. */
  extend(count: number): number {
    if (this.length + count > this.bytes.length) {
      const larger = new Uint8Array(2 * this.length + count + 64);
      larger.set(this.bytes.subarray(0, this.length));
      [this.bytes, this.view] = [larger, new DataView(larger.buffer)];
    }
    return (this.length += count) - count;
  }

  byte(value: number): void {
    const at = this.extend(1);
    this.bytes[at] = value;
  }

  append(bytes: Uint8Array): void {
    const at = this.extend(bytes.length);
    this.bytes.set(bytes, at);
  }

  finish(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }
}

class Writer extends Bytes {
  constructor(private readonly links: Links) {
    super();
  }

  count(value: number): void {
    const at = this.extend(4);
    this.view.setUint32(at, value, true);
  }

  double(tag: number, value: number): void {
    this.byte(tag);
    const at = this.extend(8);
    this.view.setFloat64(at, value, true);
  }

  counted(content: string | Uint8Array): void {
    const bytes = typeof content === "string" ? encoder.encode(content) : content;
    this.count(bytes.length);
    this.append(bytes);
  }

  list(values: readonly Value[]): void {
    this.count(values.length);
    for (const value of values) this.sequence(value);
  }

  sequence(value: Value): void {
    const items = value === undefined ? [] : Array.isArray(value) ? (value as Sequence) : [value as Item];
    this.count(items.length);
    for (const item of items) this.item(item);
  }

  item(item: Item): void {
    if (typeof item === "string" || item instanceof Uint8Array) {
      this.byte(typeof item === "string" ? Tag.string : Tag.bytes);
      this.counted(item);
    } else if (typeof item === "number") {
      this.double(Tag.double, item);
    } else if (typeof item === "boolean") {
      this.byte(item ? Tag.true : Tag.false);
    } else if (item instanceof Atom) {
      this.byte(Tag.atomic);
      this.counted(item.type);
      this.counted(item.text);
    } else if (item instanceof NodeRef) {
      this.double(Tag.node, this.links.sendTree(item.tree));
      this.count(item.index);
      this.count(item.namespace);
    } else if (item instanceof XdmMap) {
      this.byte(Tag.map);
      this.count(item.entries.length);
      for (const [key, value] of item.entries) {
        this.item(key);
        this.sequence(value);
      }
    } else if (item instanceof XdmArray) {
      this.byte(Tag.array);
      this.list(item.members);
    } else if (item instanceof JsObject) {
      this.double(Tag.object, this.links.sendObject(item.value));
    } else if (this.links.isOwn(item)) {
      this.double(Tag.function, item.id);
    } else {
      this.double(Tag.foreign, this.links.sendObject(item));
      this.count(item.arity);
    }
  }
}

class Reader {
  readonly #view: DataView;
  #at = 5;

  constructor(
    private readonly message: Uint8Array,
    private readonly links: Links,
  ) {
    this.#view = new DataView(message.buffer, message.byteOffset);
  }

  count(): number {
    return this.#view.getUint32((this.#at += 4) - 4, true);
  }

  double(): number {
    return this.#view.getFloat64((this.#at += 8) - 8, true);
  }

  bytes(): Uint8Array {
    const length = this.count();
    return this.message.subarray(this.#at, (this.#at += length));
  }

  several<T>(read: () => T): T[] {
    const found = [];
    for (let left = this.count(); left > 0; left--) found.push(read());
    return found;
  }

  list(): Sequence[] {
    return this.several(() => this.sequence());
  }

  sequence(): Sequence {
    return this.several(() => this.item());
  }

  item(): Item {
    const tag = this.#view.getUint8(this.#at++);
    switch (tag) {
      case Tag.string:
        return decoder.decode(this.bytes());
      case Tag.double:
        return this.double();
      case Tag.atomic:
        return new Atom(decoder.decode(this.bytes()), decoder.decode(this.bytes()));
      case Tag.bytes:
        return this.bytes();
      case Tag.node:
        return new NodeRef(this.links.receiveTree(this.double()), this.count(), this.count());
      case Tag.map:
        return new XdmMap(this.several(() => [this.item(), this.sequence()]));
      case Tag.array:
        return new XdmArray(this.list());
      case Tag.function:
        return this.links.receiveFunction(this.double(), this.count());
      case Tag.object:
        return new JsObject(this.links.receiveObject(this.double()));
      default:
        return tag === Tag.true;
    }
  }
}

export function encode(message: readonly Value[] | XError, links: Links): Uint8Array {
  const writer = new Writer(links);
  writer.count(0);
  writer.byte(Number(message instanceof XError));
  if (message instanceof XError) {
    const { qualifiedCode, hint, xsltModule, xsltLineNr, xsltColumnNr } = message;
    writer.list([qualifiedCode, message.message, hint, xsltModule, xsltLineNr, xsltColumnNr]);
  } else {
    writer.list(message);
  }
  writer.view.setUint32(0, writer.length, true);
  return writer.finish();
}

/** Throws if the message is an error. */
export function decode(message: Uint8Array, links: Links): Values {
  const values = new Values(new Reader(message, links).list());
  if (message[4] === 0) return values;
  const code = values.text();
  const error = new XError(values.text(), code);
  error.hint = values.optionalText();
  error.xsltModule = values.optionalText();
  error.xsltLineNr = values.optionalNumber();
  error.xsltColumnNr = values.optionalNumber();
  error.xsltStack = values.texts();
  throw error;
}
