/** The bounds on one call of the API: its limits, its deadline, its signal and its sandbox. */

import type { Value } from "../core/wire.js";
import { usageError, XError } from "../error.js";
import type { Sandbox } from "./sandbox.js";

/** What a call may use, by the names that errors and the command line have. */
export interface Limits {
  /** The bytes that entities and default attributes add to a document, beyond ten times its size. */
  "entity-expansion"?: number;
  /** Entities within entities. */
  "entity-depth"?: number;
  /** The depth of a parsed document. */
  "element-depth"?: number;
  /** The depth of an XPath expression. At most 2,500. */
  "expression-depth"?: number;
  /** Calls of templates and functions, not counting tail calls. JavaScript's call stack bounds them too. */
  "call-depth"?: number;
  /** The steps of one backtracking match, beyond 1,000 for each byte of input. */
  "regex-steps"?: number;
  /** The items of a range or a sequence that is built in memory. */
  "sequence-length"?: number;
  /** The bytes of a string that is built. */
  "string-length"?: number;
}

export interface GuardOptions {
  limits?: Limits;
  /** Milliseconds for the whole call, and then for each event or callback that invokes the stylesheet again. */
  timeout?: number;
  /** Cancels the call. While the stylesheet runs, only its own callbacks get the chance to abort it. */
  signal?: AbortSignal;
  /**
   * The only files and folders that may be read, beside those that other options name. In a browser they are URLs.
   * It also keeps the stylesheet from JavaScript, the page, and writing outside the folder of `baseOutputURI`.
   */
  sandbox?: readonly (string | URL)[];
}

/** Lower than the native ones, which a module's memory and JavaScript's call stack can't hold. */
const DEFAULT_LIMITS: Limits = { "expression-depth": 400, "sequence-length": 25_000_000, "string-length": 2 ** 28 };

/** A timer takes any longer delay for none. */
const LONGEST_DELAY = 2 ** 31 - 1;

export class Guard {
  /** Names and values in turn. The module knows which names there are, and their ranges. */
  readonly limits: readonly Value[];
  readonly #timeout: number;
  readonly #signal: AbortSignal | undefined;
  #deadline = Infinity;

  constructor(
    { limits = {}, timeout = Infinity, signal }: GuardOptions,
    readonly sandbox: Sandbox | undefined,
  ) {
    if (typeof timeout !== "number" || !(timeout > 0)) {
      throw usageError(`the option timeout must be a number of milliseconds above 0, not ${show(timeout)}`);
    }
    if (signal !== undefined && typeof (signal as Partial<AbortSignal> | null)?.addEventListener !== "function") {
      throw usageError("the option signal must be an AbortSignal, such as the signal of an AbortController");
    }
    this.limits = [...entriesOf(DEFAULT_LIMITS), ...entriesOf(limits)].flat();
    this.#timeout = timeout;
    this.#signal = signal;
    this.restart();
  }

  /** Gives a new invocation the whole timeout. */
  restart(): void {
    this.#deadline = performance.now() + this.#timeout;
  }

  get isInterrupted(): boolean {
    return this.#signal?.aborted === true || (this.#deadline < Infinity && performance.now() >= this.#deadline);
  }

  /** Throws if the call has been cancelled or has run out of time. */
  check(): void {
    if (this.isInterrupted) throw this.#interruption();
  }

  /** Waits for `work`, but no longer than the call may last. Its signal is aborted when the waiting is over. */
  async wait<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    this.check();
    const over = new AbortController();
    let timer: ReturnType<typeof setTimeout> | undefined;
    try {
      return await new Promise((resolve, reject) => {
        const [stop, delay] = [(): void => reject(this.#interruption()), this.#deadline - performance.now()];
        if (delay <= LONGEST_DELAY) timer = setTimeout(stop, delay);
        this.#signal?.addEventListener("abort", stop, { signal: over.signal });
        work(over.signal).then(resolve, reject);
      });
    } finally {
      clearTimeout(timer);
      over.abort();
    }
  }

  #interruption(): XError {
    if (this.#signal?.aborted) return new XError("the call was cancelled", "FLNG0031", { cause: this.#signal.reason });
    return new XError(`the call has run past its timeout of ${this.#timeout} ms`, "FLNG0030");
  }
}

function entriesOf(limits: unknown): [string, number][] {
  if (Object.prototype.toString.call(limits) !== "[object Object]") {
    throw usageError('the option limits must be an object, such as { "call-depth": 500 }');
  }
  return Object.entries(limits as Record<string, unknown>).flatMap(([name, value]): [string, number][] => {
    if (value === undefined) return [];
    if (typeof value === "number" && Number.isInteger(value) && value >= 0) return [[name, value]];
    throw usageError(`the option limits is wrong: ${name} must be a whole number, not ${show(value)}`);
  });
}

function show(value: unknown): string {
  return typeof value === "string" ? JSON.stringify(value) : String(value);
}
