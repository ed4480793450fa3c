/** Answers what either module asks of the world: files, messages, the clock and Unicode data. */

import { fromJs, itemToJs } from "../convert.js";
import type { Peer } from "../core/instance.js";
import { type NodeRef, stringOf, type XdmFunction } from "../core/items.js";
import type { XdmNode } from "../core/tree.js";
import type { Value, Values } from "../core/wire.js";
import { asXError, XError } from "../error.js";
import { type Compare, ranks, sortKey, standardCollation } from "./collation.js";
import { listFiles } from "./files.js";
import { Guard, type GuardOptions } from "./guard.js";
import { readNumber } from "./numbers.js";
import { Sandbox } from "./sandbox.js";
import { readAsync, readSync, type Resource, utf8, withoutEncoding } from "./system.js";
import { caseVariants, characterRanges, decodeText, encodeText, encodingName, zoneAt } from "./unicode.js";

export interface HostOptions extends GuardOptions {
  /**
   * Supplies the content of an absolute URI. Nothing leaves it to be read as usual, and throwing refuses it. A string
   * is decoded already, so the encoding is dropped from its XML declaration.
   */
  resolver?: (uri: string) => string | Uint8Array | Resource | undefined;
  /** Text by absolute URI, for `unparsed-text` and `json-doc`. */
  textResourcePool?: Record<string, string>;
  /** Whether documents may load external entities and DTDs. By default only stylesheet modules may. */
  externalEntities?: boolean;
  /** Gives the items of a collection. The default collection has the empty URI. */
  collectionFinder?: (uri: string) => unknown;
  collations?: Record<string, { compare: Compare }>;
  /** Takes the content of each `xsl:message`, as a document node, and its error code. */
  deliverMessage?(this: void, content: Node | XdmNode, code: string): void;
  /** 0 is silent, and 1, the default, shows messages and warnings. */
  logLevel?: number;
}

export const settings = { logLevel: 1 };

export class Host implements Peer {
  /** What has been fetched ahead of its use, by URI. */
  readonly fetched = new Map<string, Resource | Error>();

  constructor(
    readonly options: HostOptions,
    readonly guard = new Guard(options, Sandbox.of(options.sandbox)),
  ) {}

  get isInterrupted(): boolean {
    return this.guard.isInterrupted;
  }

  answer(operation: string, args: Values): readonly Value[] {
    switch (operation) {
      case "read":
      case "readEntity": {
        if (operation === "readEntity" && !this.options.externalEntities) return [];
        const uri = args.text();
        const resource = this.read(uri);
        return [resource.bytes, resource.uri ?? uri, resource.encoding];
      }
      case "list": {
        const [folder, recursive] = [args.text(), args.flag()];
        return [this.guard.sandbox?.list(folder, recursive) ?? listFiles(folder, recursive)];
      }
      case "limits":
        return this.guard.limits;
      case "checkInterrupt":
        this.guard.check();
        return [];
      case "collection": {
        const items = this.options.collectionFinder?.(args.text());
        return [items !== undefined && items !== null, fromJs(items, "strong")];
      }
      case "message":
        this.#message(args.value()[0] as NodeRef, args.text());
        return [];
      case "warning":
      case "trace":
        this.log(operation === "warning" ? `warning: ${args.text()}` : args.text());
        return [];
      case "now":
        return [Date.now(), -new Date().getTimezoneOffset()];
      default:
        return this.#platform(operation, args);
    }
  }

  /** What the caller has supplied for a URI, or what has been fetched for it. */
  supplied(uri: string): Resource | undefined {
    const { textResourcePool = {}, resolver } = this.options;
    const isPooled = Object.hasOwn(textResourcePool, uri);
    const found = (isPooled ? textResourcePool[uri] : resolver?.(uri)) ?? this.fetched.get(uri);
    if (found instanceof Error) throw found;
    if (typeof found === "string") return { bytes: utf8(isPooled ? found : withoutEncoding(found)), encoding: "utf-8" };
    return found instanceof Uint8Array ? { bytes: found } : found;
  }

  read(uri: string): Resource {
    return this.supplied(uri) ?? this.guard.sandbox?.read(uri) ?? readSync(uri);
  }

  /** Reads a URI, and names it in the error if that fails. */
  readOrFail(uri: string, code: string): Resource {
    try {
      return this.read(uri);
    } catch (cause) {
      throw new XError(`cannot read ${uri}: ${asXError(cause).message}`, code, { cause });
    }
  }

  /** Fetches a URI that the caller or a trusted stylesheet names, to be read later. A failure is kept until then too. */
  async prefetch(uri: string, init: RequestInit): Promise<void> {
    this.fetched.delete(uri);
    try {
      this.fetched.set(uri, this.supplied(uri) ?? (await readAsync(uri, init)));
    } catch (thrown) {
      this.fetched.set(uri, asXError(thrown));
    }
  }

  log(text: string): void {
    if ((this.options.logLevel ?? settings.logLevel) > 0) console.warn("%s", text);
  }

  sendObject(_value: unknown): number {
    throw new XError("a JavaScript object can be used only within a transformation", "XPTY0004");
  }

  receiveObject(_id: number): unknown {
    return undefined;
  }

  receiveFunction(_id: number, _arity: number): XdmFunction {
    throw new XError("a function item can be used only within a transformation", "XPTY0004");
  }

  #message(content: NodeRef, code: string): void {
    const { deliverMessage } = this.options;
    try {
      if (deliverMessage) deliverMessage(itemToJs(content) as Node | XdmNode, code);
      else this.log(stringOf(content));
    } catch (thrown) {
      this.log(`warning: deliverMessage failed: ${String(thrown)}`);
    }
  }

  #collation(uri: string): Compare {
    const compare = standardCollation(uri) ?? this.options.collations?.[uri]?.compare;
    if (!compare) throw new XError(`the collation ${uri} is not known`, "FOCH0002");
    return compare;
  }

  /** The module takes an error here to mean that the thing is not known. */
  #platform(operation: string, args: Values): readonly Value[] {
    switch (operation) {
      case "hasCollation":
        return [typeof this.#collation(args.text()) === "function"];
      case "compare":
        return [this.#collation(args.text())(args.text(), args.text())];
      case "sortKey":
        return [sortKey(this.#collation(args.text()), args.text())];
      case "ranks":
        return [ranks(this.#collation(args.text()), args.texts())];
      case "normalize":
        return [args.text().normalize(args.text())];
      case "isAlphanumeric":
        return [/[\p{Alphabetic}\p{N}]/u.test(String.fromCodePoint(args.number()))];
      case "changeCase": {
        const text = args.text();
        return [args.flag() ? text.toUpperCase() : text.toLowerCase()];
      }
      case "readNumber":
        return [readNumber(args.text(), args.flag())];
      case "zone":
        return zoneAt(args.text(), args.number());
      case "characters":
        return [characterRanges(args.text())];
      case "caseVariants":
        return [caseVariants(args.number(), args.number())];
      case "encodingName":
        return [encodingName(args.text())];
      case "decode": {
        const encoding = args.text();
        return [decodeText(args.bytes() ?? new Uint8Array(), encoding)];
      }
      case "encode": {
        const encoding = args.text();
        const encoded = encodeText(args.text(), encoding);
        return typeof encoded === "string" ? [undefined, encoded] : [encoded];
      }
      default:
        return [];
    }
  }
}
