/** The two WebAssembly modules. Each is loaded when it is first needed, and restarted if it traps. */

import { XError } from "../error.js";
import { forgetSortKeys } from "../host/collation.js";
import { Host } from "../host/host.js";
import { readAsync, readSync } from "../host/system.js";
import { Instance, type Peer } from "./instance.js";
import type { Value, Values } from "./wire.js";

class Module {
  #compiled: WebAssembly.Module | undefined;
  #loading: Promise<void> | undefined;
  #instance: Instance | undefined;
  #tasks = 0;
  /** How many transformations stay open between tasks. */
  openSessions = 0;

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
    if (this.#instance && !this.#instance.isLost) return this.#instance;
    try {
      this.#compiled ??= new WebAssembly.Module(readSync(this.locate().href).bytes as BufferSource);
    } catch (cause) {
      this.#fail(cause);
    }
    return (this.#instance = new Instance(this.#compiled, new Host({})));
  }

  /** Runs `work`, and tidies up afterwards unless it is part of a larger task. */
  task<T>(work: () => T): T {
    this.#tasks++;
    try {
      return work();
    } finally {
      if (--this.#tasks === 0) {
        this.#instance?.collect();
        if (this === runtime && this.openSessions === 0) forgetSortKeys();
      }
    }
  }

  call(peer: Peer, ...message: Value[]): Values {
    return this.task(() => this.instance.call(peer, message));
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
