/** A compiled stylesheet. It is its SEF's bytes, which the runtime decodes when it is run and keeps for a while. */

import type { Instance } from "./core/instance.js";
import { compiler, type Module, moduleFor } from "./core/modules.js";
import { type Diagnostic, usageError } from "./error.js";
import { Host } from "./host/host.js";
import type { Sandbox } from "./host/sandbox.js";
import { featuresOf } from "./sef.js";

/** How many stylesheets, and how many expressions, stay decoded. A running one stays anyway. */
const MOST_STYLESHEETS = 12;
const MOST_EXPRESSIONS = 64;

/** @internal What is known of a stylesheet once it is decoded. */
interface Program {
  instance: Instance;
  id: number;
  stripsSpace: boolean;
  /** The method of the unnamed `xsl:output`. */
  method: string | undefined;
  /** The DOM events that it has modes for. */
  events: string[];
}

/** For each instance, stylesheets and then expressions, the least recently used first. */
const decoded = new WeakMap<Instance, [Map<Stylesheet, Program>, Map<Stylesheet, Program>]>();
let programs = 0;

export class Stylesheet {
  /** What the compiler had to say. A stylesheet that was loaded from a SEF has none. */
  warnings: Diagnostic[] = [];
  /** @internal The sandbox that it was compiled or loaded in, which its transformations keep. */
  readonly sandbox: Sandbox | undefined;
  /** @internal */
  readonly isExpression: boolean;
  readonly #location: string | undefined;
  #features: string[] | undefined;

  /** @internal */
  constructor(
    private readonly bytes: Uint8Array,
    { location, sandbox, isExpression = false }: { location?: string; sandbox?: Sandbox; isExpression?: boolean },
  ) {
    this.#location = location;
    this.sandbox = sandbox;
    this.isExpression = isExpression;
  }

  /** The SEF, as MessagePack or as JSON. With the URI that it will have, the locations in it are relative to that. */
  toSEF({ format, location }: { format?: "json" | "messagepack"; location?: string } = {}): Uint8Array {
    if (![undefined, "json", "messagepack"].includes(format)) {
      throw usageError(`the format of a SEF must be json or messagepack, not ${format}`);
    }
    const reply = compiler.call(new Host({}), "convert", this.bytes, this.#location, format === "json", location);
    return reply.bytes()?.slice() ?? new Uint8Array();
  }

  /** The compiled tree, as `flong explain` prints it. */
  explain(): string {
    return compiler.call(new Host({}), "explain", this.bytes, this.#location).text();
  }

  /** @internal The module that would run it now. */
  get module(): Module {
    return moduleFor((this.#features ??= featuresOf(this.bytes)));
  }

  /** @internal */
  get program(): Program {
    const { instance } = this.module;
    const tables = decoded.get(instance) ?? [new Map<Stylesheet, Program>(), new Map<Stylesheet, Program>()];
    decoded.set(instance, tables);
    const table = tables[this.isExpression ? 1 : 0];
    const program = table.get(this) ?? this.#decode(instance);
    table.delete(this);
    table.set(this, program);
    for (const [oldest, { id }] of table) {
      if (table.size <= (this.isExpression ? MOST_EXPRESSIONS : MOST_STYLESHEETS)) break;
      table.delete(oldest);
      instance.call(new Host({}), ["unload", id]);
    }
    return program;
  }

  #decode(instance: Instance): Program {
    const id = ++programs;
    const reply = instance.call(new Host({}), ["load", id, this.bytes, this.#location, this.isExpression]);
    return {
      instance,
      id,
      stripsSpace: reply.flag(),
      method: reply.optionalText(),
      events: reply.texts(),
    };
  }
}
