/** The functions that a stylesheet reaches by name while it runs: `js:`, `ixsl:`, and those that are registered. */

import { atom, fromJs, itemToJs, toJs } from "./convert.js";
import { Atom, NodeRef, type Sequence, stringOf } from "./core/items.js";
import { usageError } from "./error.js";
import { ixslFunction } from "./ixsl/library.js";
import { locate } from "./ixsl/objects.js";
import type { Session } from "./session.js";

export const IXSL = "http://saxonica.com/ns/interactiveXSLT";
const JS = "http://saxonica.com/ns/globalJS";

/** Where a call is made. */
export interface CallSite {
  session: Session;
  baseUri: string | undefined;
}

export type Implementation = (args: readonly Sequence[], site: CallSite) => Sequence;

export interface ExtensionSignature {
  /** The result's type, such as `xs:integer*`. An atomic type is applied to what `impl` returns. */
  as?: string;
  /** The parameters' types. With an atomic type nodes arrive as their values, and with `*` or `+` as an iterator. */
  param?: string[];
  /** The numbers of arguments that it takes. By default, as many as `param` has, or else any. */
  arity?: number[];
  impl: (...args: never[]) => unknown;
}

export interface ExtensionLibrary {
  namespace: string;
  signatures: Record<string, ExtensionSignature>;
}

const libraries = new Map<string, Map<string, ExtensionSignature>>();

/** Declares JavaScript functions to every stylesheet and expression. */
export function registerExtensionFunctions({ namespace, signatures }: ExtensionLibrary): void {
  if (!namespace) throw usageError("extension functions need a namespace");
  const entries = Object.entries(signatures);
  const lacking = entries.find(([, signature]) => typeof signature.impl !== "function");
  if (lacking) throw usageError(`the extension function ${lacking[0]} has no impl`);
  libraries.set(namespace, new Map([...(libraries.get(namespace) ?? []), ...entries]));
}

export function registeredNamespaces(): string[] {
  return [...libraries.keys()];
}

export function findFunction(uri: string, local: string, arity: number | undefined): Implementation | undefined {
  if (uri === IXSL) return ixslFunction(local);
  if (uri === JS) {
    const { owner, value } = locate(globalThis, local);
    if (typeof value !== "function") return undefined;
    return (args) => fromJs(Reflect.apply(value, owner, args.map(toJs)), "strong");
  }
  const signature = libraries.get(uri)?.get(local);
  const arities = signature?.arity ?? (signature?.param && [signature.param.length]);
  if (!signature || (arity !== undefined && arities && !arities.includes(arity))) return undefined;
  return (args) => {
    const converted = args.map((arg, index) => argumentToJs(arg, signature.param?.[index] ?? ""));
    return resultFromJs(Reflect.apply(signature.impl, undefined, converted), signature.as ?? "");
  };
}

/** The local name of an atomic type that values can be cast to. */
function atomicType(sequenceType: string): string | undefined {
  return /^xs:(?!anyAtomicType)(\w+)/.exec(sequenceType)?.[1]?.replace("numeric", "double");
}

function argumentToJs(items: Sequence, declared: string): unknown {
  const type = atomicType(declared);
  const converted = items.map((item) => {
    const isUntyped = item instanceof NodeRef || (item instanceof Atom && item.type === "untypedAtomic");
    return type && isUntyped ? new Atom(type, stringOf(item)) : item;
  });
  return /[*+]$/.test(declared) ? converted.map(itemToJs).values() : toJs(converted);
}

function resultFromJs(result: unknown, declared: string): Sequence {
  const isIterator = typeof (result as Partial<Iterator<unknown>> | null | undefined)?.next === "function";
  const value = isIterator && Symbol.iterator in (result as object) ? [...(result as Iterable<unknown>)] : result;
  if (/^(map|array)\(/.test(declared) && !/[*+]$/.test(declared)) return fromJs(value, "json");
  const type = atomicType(declared);
  return fromJs(value, "strong").map((item) => (type && typeof item !== "object" ? atom(item, type) : item));
}
