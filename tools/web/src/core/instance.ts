/**
 * One instance of a WebAssembly module, and the trees that it has numbers for.
 *
 * Whatever JavaScript keeps, it keeps as its own data, which the garbage collector looks after. The instance holds
 * only what running transformations use and a few recent trees, so its memory does not grow with the number of calls.
 */

import { asXError, XError } from "../error.js";
import { MATH } from "../host/numbers.js";
import type { XdmFunction } from "./items.js";
import { Tree } from "./tree.js";
import { decode, encode, type Links, type Value, type Values } from "./wire.js";

/** How many trees stay in the module while nothing there uses them, in case they are sent again. */
const RECENT_TREES = 4;

/** As arguments, these take 160 KB of the call stack. */
const FILLER = new Array<number>(20_000).fill(0);

/** What the module calls back while it works. */
export interface Peer extends Pick<Links, "sendObject" | "receiveObject"> {
  /** Whether the call has been cancelled or has run out of time. It is read very often. */
  readonly isInterrupted: boolean;
  answer(operation: string, args: Values): readonly Value[];
  receiveFunction(id: number, arity: number): XdmFunction;
}

interface Exports {
  memory: WebAssembly.Memory;
  allocate(length: number): number;
  respond(message: number): number;
  release(reply: number): void;
}

function hasStack(): boolean {
  try {
    Reflect.apply(Number, undefined, FILLER);
    return true;
  } catch {
    return false;
  }
}

export class Instance {
  /** It has trapped, and so its memory can't be trusted. */
  isLost = false;
  readonly trees = new Map<number, Tree>();
  readonly #ids = new Map<Tree, number>();
  readonly #recent = new Set<number>();
  readonly #exports: Exports;
  #peer: Peer;

  constructor(module: WebAssembly.Module, idlePeer: Peer) {
    this.#peer = idlePeer;
    const flong = {
      request: (message: number) => this.#answer(message),
      has_stack: hasStack,
      is_interrupted: () => this.#peer.isInterrupted,
      ...MATH,
    };
    this.#exports = new WebAssembly.Instance(module, { flong }).exports as unknown as Exports;
  }

  get memorySize(): number {
    return this.#exports.memory.buffer.byteLength;
  }

  /**
   * Sends a message. With `borrows`, new trees in the reply are not copied out, so the caller may only send them back
   * while the module still holds them.
   */
  call(peer: Peer, message: readonly Value[], borrows = false): Values {
    if (this.isLost) throw new XError("this transformation ended when the runtime was restarted", "FLNG0002");
    const outer = this.#peer;
    this.#peer = peer;
    try {
      return decode(this.#exchange(encode(message, this.#links())), this.#links(borrows));
    } finally {
      this.#peer = outer;
    }
  }

  /** A stylesheet leaves its key indexes on the trees that it used, and so those are not worth keeping after it. */
  forgetRecentTrees(): void {
    this.#recent.clear();
  }

  /** Lets the module drop the trees that it no longer needs. */
  collect(): void {
    if (this.isLost || this.trees.size === this.#recent.size) return;
    for (const id of this.call(this.#peer, ["collectTrees", [...this.#recent]]).value() as number[]) {
      const tree = this.trees.get(id);
      if (tree) this.#ids.delete(tree);
      this.trees.delete(id);
    }
  }

  #exchange(message: Uint8Array): Uint8Array {
    try {
      const reply = this.#exports.respond(this.#write(message));
      const copy = this.#read(reply);
      this.#exports.release(reply);
      return copy;
    } catch (cause) {
      this.isLost = true;
      if (cause instanceof XError) throw cause;
      const what = cause instanceof RangeError ? "ran out of stack" : "ran out of memory or failed";
      throw new XError(`the WebAssembly module ${what}, and was restarted`, "FLNG0002", { cause });
    }
  }

  /** An exception must not pass through the module's frames unless the instance is lost anyway. */
  #answer(message: number): number {
    let reply;
    try {
      const args = decode(this.#read(message), this.#links());
      reply = encode(this.#peer.answer(args.text(), args), this.#links());
    } catch (thrown) {
      if (this.isLost) throw thrown;
      reply = encode(asXError(thrown), this.#links());
    }
    if (this.isLost) throw new XError("the WebAssembly module failed in a nested call, and was restarted", "FLNG0002");
    return this.#write(reply);
  }

  #write(message: Uint8Array): number {
    const at = this.#exports.allocate(message.length) >>> 0;
    new Uint8Array(this.#exports.memory.buffer).set(message, at);
    return at;
  }

  #read(pointer: number): Uint8Array {
    const [{ buffer }, at] = [this.#exports.memory, pointer >>> 0];
    return new Uint8Array(buffer, at, new DataView(buffer).getUint32(at, true)).slice();
  }

  #links(borrows = false): Links {
    const peer = this.#peer;
    return {
      sendTree: (tree) => {
        const id = this.#ids.get(tree) ?? this.#register(this.call(peer, ["importTree", tree.text]).number(), tree);
        if (tree.isCopied) this.#touch(id);
        return id;
      },
      receiveTree: (id) => {
        const tree = this.trees.get(id) ?? new Tree(() => this.call(this.#peer, ["exportTree", id]).text());
        this.#register(id, tree);
        if (!borrows) tree.copy();
        return tree;
      },
      sendObject: (value) => peer.sendObject(value),
      receiveObject: (id) => peer.receiveObject(id),
      isOwn: (item) => item.home === this,
      receiveFunction: (id, arity) => peer.receiveFunction(id, arity),
    };
  }

  #register(id: number, tree: Tree): number {
    this.trees.set(id, tree);
    this.#ids.set(tree, id);
    return id;
  }

  #touch(id: number): void {
    this.#recent.delete(id);
    this.#recent.add(id);
    for (const oldest of this.#recent) {
      if (this.#recent.size <= RECENT_TREES) break;
      this.#recent.delete(oldest);
    }
  }
}
