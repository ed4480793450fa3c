/**
 * The two WebAssembly modules: a small runtime, and the compiler with a whole one. Each is loaded when it is first
 * needed, and restarted if it traps.
 */

import { XError } from "../error.js";
import { forgetSortKeys } from "../host/collation.js";
import { Host } from "../host/host.js";
import { readAsync, readSync } from "../host/system.js";
import { Instance, type Peer } from "./instance.js";
import type { Value, Values } from "./wire.js";

export class Module {
  #compiled: WebAssembly.Module | undefined;
  #loading: Promise<void> | undefined;
  #instance: Instance | undefined;
  /** It holds no transformation, so nothing else is lost with it. */
  #disposable: Instance | undefined;

  constructor(public locate: () => URL) {}

  /** Loads the module without blocking. */
  async load(): Promise<void> {
    if (this.#compiled) return;
    this.#loading ??= readAsync(this.locate().href)
      .then(async ({ bytes }) => void (this.#compiled ??= await WebAssembly.compile(bytes as BufferSource)))
      .catch((cause: unknown) => this.#fail(cause))
      .finally(() => (this.#loading = undefined));
    return this.#loading;
  }

  get isLoaded(): boolean {
    return this.#compiled !== undefined;
  }

  get instance(): Instance {
    return (this.#instance = this.#alive(this.#instance));
  }

  get memorySize(): number {
    return (this.#instance?.memorySize ?? 0) + (this.#disposable?.memorySize ?? 0);
  }

  collect(): void {
    this.#instance?.collect();
    this.#disposable?.collect();
  }

  call(peer: Peer, ...message: Value[]): Values {
    return task(() => this.instance.call(peer, message));
  }

  /** For the compiler's passes, which can't look at the stack as they recurse. They have an instance to themselves. */
  callApart(peer: Peer, ...message: Value[]): Values {
    const instance = (this.#disposable = this.#alive(this.#disposable));
    try {
      return task(() => instance.call(peer, message));
    } catch (thrown) {
      if (!instance.isLost || !((thrown as Error).cause instanceof RangeError)) throw thrown;
      const error = new XError("expressions are nested too deeply for JavaScript's call stack", "XPDY0130");
      error.hint = "each local variable is a level too: move some into a function, or give Node a larger --stack-size";
      throw error;
    }
  }

  #alive(instance: Instance | undefined): Instance {
    if (instance && !instance.isLost) return instance;
    try {
      this.#compiled ??= new WebAssembly.Module(readSync(this.locate().href).bytes as BufferSource);
    } catch (cause) {
      this.#fail(cause);
    }
    return new Instance(this.#compiled, new Host({}));
  }

  #fail(cause: unknown): never {
    const error = new XError(`cannot load ${this.locate().href}: ${(cause as Error).message}`, "FLNG0004", { cause });
    error.hint = "serve it beside the script or give its URL to preload(), and allow 'wasm-unsafe-eval'";
    throw error;
  }
}

// Bundlers recognize this form of URL, and copy the files.
export const runtime = new Module(() => new URL("./flong-runtime.wasm", import.meta.url));
export const compiler = new Module(() => new URL("./flong-compiler.wasm", import.meta.url));

/** The features of a SEF that the small runtime has. */
const SMALL_FEATURES = ["extensions"];

/** The module for work that needs these features: the small one, unless it lacks one or only the other is loaded. */
export function moduleFor(features: readonly string[] = []): Module {
  const fits = features.every((feature) => SMALL_FEATURES.includes(feature));
  return fits && (runtime.isLoaded || !compiler.isLoaded) ? runtime : compiler;
}

/** How many tasks are running, and how many transformations stay open between tasks. */
export const active = { tasks: 0, sessions: 0 };

/** Runs `work`, and tidies up afterwards unless it is part of a larger task. */
export function task<T>(work: () => T): T {
  active.tasks++;
  try {
    return work();
  } finally {
    if (--active.tasks === 0) {
      runtime.collect();
      compiler.collect();
      if (active.sessions === 0) forgetSortKeys();
    }
  }
}
