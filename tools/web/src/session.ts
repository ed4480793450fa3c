/**
 * One transformation in a module: primed once, then invoked any number of times.
 *
 * It is closed as soon as its call returns, unless events or function items may invoke it again. Then it lasts until
 * it is stopped, or until nothing refers to it.
 */

import { type CompileOptions, compilerHost, compileToSef } from "./compile.js";
import { fromJs, toJs } from "./convert.js";
import type { Instance } from "./core/instance.js";
import { type FunctionOwner, NodeRef, type Sequence, XdmFunction, type XdmMap } from "./core/items.js";
import { active, task } from "./core/modules.js";
import type { Value, Values } from "./core/wire.js";
import { assumeChanges, successor } from "./dom/mirror.js";
import { asXError, usageError, XError } from "./error.js";
import { findFunction } from "./extensions.js";
import type { Guard } from "./host/guard.js";
import { Host } from "./host/host.js";
import { refusal } from "./host/sandbox.js";
import type { Stylesheet } from "./stylesheet.js";

export interface SessionOptions extends CompileOptions {
  /** The document that plays the page. In a browser it is the page by default. */
  masterDocument?: object;
  /** Takes the errors of event handlers and deferred actions. By default they go to the console. */
  onError?: (error: XError) => void;
}

const finalizers = new FinalizationRegistry<() => void>((finalize) => finalize());
let [sessions, objects] = [0, 0];

/** What must be released in the module. It does not refer to the session, so that a finalizer can hold it. */
class Holdings {
  readonly id = ++sessions;
  readonly functions = new Set<number>();
  isOpen = true;

  constructor(
    readonly instance: Instance,
    private readonly isExpression: boolean,
  ) {
    active.sessions++;
  }

  releaseFunction(id: number, session: WeakRef<Session>): void {
    if (this.functions.delete(id)) this.#send(session.deref(), "releaseFunctions", id);
  }

  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    active.sessions--;
    if (!this.isExpression) this.instance.forgetRecentTrees();
    if (this.functions.size > 0) this.#send(undefined, "releaseFunctions", [...this.functions]);
    this.functions.clear();
    this.#send(undefined, "close", this.id);
  }

  #send(session: Session | undefined, ...message: Value[]): void {
    if (!this.instance.isLost) task(() => this.instance.call(session ?? new Host({}), message));
  }
}

export class Session extends Host implements FunctionOwner {
  /** The source document, for `ixsl:source`. */
  source: Sequence = [];
  /** The event that is being handled. */
  event: Event | undefined;
  /** Chooses the form of a secondary result. */
  delivery: (uri: string) => string | undefined = () => undefined;
  #stopper: AbortController | undefined;
  readonly #holdings: Holdings;
  readonly #objects = new Map<number, unknown>();
  /** The module lets go of the objects in a reply before the reply has been read. */
  readonly #released: number[] = [];
  /** What JavaScript code threw last, which is the cause of the error that the module reports for it. */
  #thrown: XError | undefined;
  /** How many of its calls are in the module now. */
  #running = 0;

  constructor(
    sheet: Stylesheet,
    override readonly options: SessionOptions,
    guard: Guard,
  ) {
    super(options, guard);
    const { instance, id } = sheet.program;
    this.#holdings = new Holdings(instance, sheet.isExpression);
    try {
      this.call("open", id);
    } catch (thrown) {
      this.#holdings.close();
      throw thrown;
    }
  }

  get page(): object | undefined {
    if (this.guard.sandbox) return undefined;
    return this.options.masterDocument ?? (globalThis as Partial<typeof globalThis>).document;
  }

  /** Aborted when the session is stopped. Asking for it keeps the session open. */
  get signal(): AbortSignal {
    if (!this.#stopper) {
      this.#stopper = new AbortController();
      this.options.signal?.addEventListener("abort", () => this.stop(), { signal: this.#stopper.signal });
    }
    return this.#stopper.signal;
  }

  /** Ends the call that opened the session. */
  leave(): void {
    const holdings = this.#holdings;
    if (!this.#stopper && holdings.functions.size === 0) return holdings.close();
    for (const item of this.source) if (item instanceof NodeRef && !holdings.instance.isLost) item.tree.copy();
    finalizers.register(this, holdings.close.bind(holdings));
  }

  /** Removes event listeners, cancels deferred actions and frees the transformation. */
  stop(): void {
    this.#stopper?.abort();
    this.#holdings.close();
  }

  call(operation: string, ...args: Value[]): Values {
    return this.#send([operation, this.#holdings.id, ...args], false);
  }

  /** Gives a document that stays in the module, and is copied out only if JavaScript comes to see it. */
  load(operation: "parseSource" | "loadDocument", ...args: Value[]): Sequence {
    return this.#send([operation, this.#holdings.id, ...args], true).value();
  }

  /** Runs `work` as a fresh invocation, in which global variables see the page as it is now. */
  reenter<T>(work: () => T): T {
    if (this.#running === 0) this.guard.restart();
    this.guard.check();
    return task(() => {
      assumeChanges();
      this.call("renew", this.#staleTrees());
      return work();
    });
  }

  invoke(item: XdmFunction, args: readonly Sequence[]): Sequence {
    const renewed = (arg: Sequence): Sequence => arg.map((it) => (it instanceof NodeRef ? successor(it) : it));
    return this.reenter(() => this.call("call", item.id, this.#staleTrees(), ...args.map(renewed)).value());
  }

  /** Reports an error that has no caller to be thrown to. */
  report(thrown: unknown): void {
    if (!this.#holdings.isOpen) return;
    const error = asXError(thrown);
    if (this.options.onError) this.options.onError(error);
    else console.error("%s", error.toString());
  }

  override answer(operation: string, args: Values): readonly Value[] {
    switch (operation) {
      case "hasFunction":
        return [!this.guard.sandbox && findFunction(args.text(), args.text(), args.optionalNumber()) !== undefined];
      case "callFunction":
        return this.#callFunction(args);
      case "getProperty": {
        const [object, key] = [this.#readable(args.number()), args.text()];
        return [
          fromJs(object instanceof Map ? object.get(key) : (Object(object) as Record<string, unknown>)[key], "strong"),
        ];
      }
      case "getKeys":
        return [keysOf(this.#readable(args.number()))];
      case "releaseObject":
        this.#released.push(args.number());
        return [];
      case "successor":
        return [successor(args.value()[0] as NodeRef)];
      case "delivery":
        return [this.delivery(args.text())];
      case "callForeign": {
        const item = this.receiveObject(args.number()) as XdmFunction;
        return [item.owner.invoke(item, args.rest())];
      }
      case "compileTransform": {
        const [kind, [source], base] = [args.text(), args.value(), args.optionalText()];
        const host = compilerHost(this.options, this.guard);
        return [compileToSef(this.options, [kind, source, base], args.value()[0] as XdmMap, host)[0]];
      }
      default:
        return super.answer(operation, args);
    }
  }

  override sendObject(value: unknown): number {
    this.#objects.set(++objects, value);
    return objects;
  }

  override receiveObject(id: number): unknown {
    return this.#objects.get(id);
  }

  override receiveFunction(id: number, arity: number): XdmFunction {
    const holdings = this.#holdings;
    const item = new XdmFunction(id, arity, this, holdings.instance);
    holdings.functions.add(id);
    finalizers.register(item, holdings.releaseFunction.bind(holdings, id, new WeakRef(this)));
    return item;
  }

  /** From any object, properties may lead to the window. */
  #readable(id: number): unknown {
    if (this.guard.sandbox) throw refusal("reading a JavaScript object");
    return this.receiveObject(id);
  }

  #callFunction(args: Values): readonly Value[] {
    const [uri, local, baseUri, values] = [args.text(), args.text(), args.optionalText(), args.rest()];
    if (this.guard.sandbox) throw refusal(`the extension function Q{${uri}}${local}`);
    const implementation = findFunction(uri, local, values.length);
    this.#sweep();
    try {
      assumeChanges();
      return implementation ? [true, implementation(values, { session: this, baseUri })] : [false];
    } catch (thrown) {
      throw (this.#thrown = asXError(thrown));
    }
  }

  #staleTrees(): number[] {
    return [...this.#holdings.instance.trees].filter(([, tree]) => tree.mirror?.isStale).map(([id]) => id);
  }

  #send(message: Value[], borrows: boolean): Values {
    const { instance, isOpen, id } = this.#holdings;
    if (!isOpen) throw usageError("this transformation has been stopped");
    this.#running++;
    try {
      return instance.call(this, message, borrows);
    } catch (error) {
      if (error instanceof XError && !instance.isLost && this.#holdings.isOpen && message[0] !== "open") {
        error.errorObject ??= toJs(instance.call(this, ["errorValue", id]).value());
        if (error.message === this.#thrown?.message) error.cause ??= this.#thrown.cause;
      }
      if (error instanceof XError && error.code === "FLNG0031") error.cause ??= this.options.signal?.reason;
      throw error;
    } finally {
      this.#running--;
      this.#sweep();
    }
  }

  #sweep(): void {
    for (const id of this.#released.splice(0)) this.#objects.delete(id);
  }
}

/** The enumerable properties, inherited ones too, since that is where the DOM's objects have theirs. */
function keysOf(object: unknown): string[] {
  if (object instanceof Map) return Array.from(object.keys(), String);
  const keys = [];
  for (const key in object as object) keys.push(key);
  return keys;
}
