/** Conversions between JavaScript values and XDM values. `docs/web.md` has the tables. */

import { Atom, integer, type Item, JsObject, NodeRef, type Sequence, stringOf } from "./core/items.js";
import { XdmArray, XdmFunction, XdmMap, XdmValue } from "./core/items.js";
import { XdmNode } from "./core/tree.js";
import { domNodeOf } from "./dom/build.js";
import { isDomNode, reflect } from "./dom/mirror.js";
import { XError } from "./error.js";

/**
 * `strong` is for what JavaScript functions return, and keeps objects as they are. `weak` is for parameters, which a
 * declared type then converts further. `json` is for parsed JSON.
 */
type Rules = "strong" | "weak" | "json";

/** `default` is null, one value or an array, by the number of items. `xdm` keeps the types of atomic values. */
export type ResultForm = "default" | "array" | "iterator" | "xdm";

const MAX_DEPTH = 500;
const NUMERIC = /^(decimal|float|double|long|int|short|byte|unsigned.*|.*[iI]nteger)$/;
const TEXTUAL = /^(string|untypedAtomic|anyURI|normalizedString|token|language|NMTOKEN|Name|NCName|ID|IDREF|ENTITY)$/;

/** The function item behind each JavaScript function that was made for one. */
const wrapped = new WeakMap<object, XdmFunction>();

export function fromJs(value: unknown, rules: Rules, depth = 0): Sequence {
  if (value === null || value === undefined) return [];
  if (value instanceof XdmValue) return value.items;
  if (depth > MAX_DEPTH) throw new XError("a JavaScript value is nested too deeply, or contains itself", "XPTY0004");
  if (!Array.isArray(value) || depth > 0 || rules === "json") return [itemFromJs(value, rules, depth)];
  return value.flatMap((member) => fromJs(member, rules, 1));
}

function itemFromJs(value: NonNullable<unknown>, rules: Rules, depth: number): Item {
  if (typeof value === "string") return rules === "weak" && depth === 0 ? new Atom("untypedAtomic", value) : value;
  if (typeof value === "number") return rules === "weak" && Number.isSafeInteger(value) ? integer(value) : value;
  if (typeof value === "bigint") return integer(value);
  if (typeof value === "boolean") return value;
  if (typeof value === "function") return wrapped.get(value) ?? new JsObject(value);
  if (typeof value !== "object") return new JsObject(value);
  if (value instanceof Atom || value instanceof XdmMap || value instanceof XdmArray) return value;
  if (value instanceof XdmNode) return new NodeRef(value.tree, value.index, value.namespace);
  if (value instanceof Date && !Number.isNaN(value.getTime())) return new Atom("dateTime", value.toISOString());
  const inner = (member: unknown): Sequence => fromJs(member, rules, depth + 1);
  if (Array.isArray(value)) return new XdmArray(Array.from(value, inner));
  if (rules !== "strong") {
    if (value instanceof Uint8Array) return value;
    if (value instanceof Map) return new XdmMap(Array.from(value, ([key, it]) => [inner(key)[0] ?? "", inner(it)]));
    if ([Object.prototype, null].includes(Object.getPrototypeOf(value) as object | null)) {
      return new XdmMap(Object.entries(value).map(([key, member]) => [key, inner(member)]));
    }
  }
  return (isDomNode(value) ? reflect(value) : undefined) ?? new JsObject(value);
}

/** Parameters by name, each converted weakly. */
export function paramsFromJs(params: Record<string, unknown> | undefined): XdmMap {
  return new XdmMap(Object.entries(params ?? {}).map(([name, value]) => [name, fromJs(value, "weak")]));
}

export function toJs(items: Sequence): unknown {
  return items.length > 1 ? items.map(itemToJs) : items[0] === undefined ? null : itemToJs(items[0]);
}

export function itemToJs(item: Item): unknown {
  if (item instanceof Atom) return atomToJs(item);
  if (item instanceof NodeRef) return domNodeOf(item) ?? item.tree.node(item.index, item.namespace);
  if (item instanceof XdmMap) return Object.fromEntries(item.entries.map(([key, it]) => [stringOf(key), toJs(it)]));
  if (item instanceof XdmArray) return item.members.map(toJs);
  if (item instanceof JsObject) return item.value;
  return item instanceof XdmFunction ? functionToJs(item) : item;
}

function atomToJs(atom: Atom): unknown {
  const { type, text } = atom;
  if (TEXTUAL.test(type)) return text;
  if (NUMERIC.test(type)) return Number(text.replace("INF", "Infinity"));
  if (type === "boolean") return text === "true" || text === "1";
  if (!/^date(Time(Stamp)?)?$/.test(type)) return atom;
  const date = new Date(type === "date" ? text.replace(/^.{10}/, "$&T00:00:00") : text);
  return Number.isNaN(date.getTime()) ? atom : date;
}

/** Like any JavaScript function, it ignores extra arguments and does without missing ones. */
function functionToJs(item: XdmFunction): (...args: unknown[]) => unknown {
  const wrapper = (...args: unknown[]): unknown => {
    const converted = Array.from({ length: item.arity }, (_, index) => fromJs(args[index], "strong"));
    return toJs(item.owner.invoke(item, converted));
  };
  wrapped.set(wrapper, item);
  return wrapper;
}

/** An item in a form that converts back to the same item under any rules. */
function itemAsXdm(item: Item): unknown {
  if (typeof item === "string") return new Atom("string", item);
  if (typeof item === "number") return atom(item, "double");
  return item instanceof Atom || item instanceof XdmMap || item instanceof XdmArray ? item : itemToJs(item);
}

export function inForm(items: Sequence, form: ResultForm = "default"): unknown {
  if (form === "default") return toJs(items);
  const array = items.map(form === "xdm" ? itemAsXdm : itemToJs);
  return form === "iterator" ? array.values() : array;
}

/** An atomic value of a type such as `date` or `decimal`. Its text is checked when it is used. */
export function atom(value: string | number | bigint | boolean | Date, type?: string): Atom {
  const natural = { string: "string", number: "double", bigint: "integer", boolean: "boolean" };
  const kind = type?.replace(/^xs:/, "") ?? (value instanceof Date ? "dateTime" : natural[typeof value as "string"]);
  if (value instanceof Date) return new Atom(kind, value.toISOString().slice(0, kind === "date" ? 10 : undefined));
  if (typeof value !== "number") return new Atom(kind, String(value));
  return new Atom(kind, Object.is(value, -0) ? "-0" : String(value).replace("Infinity", "INF"));
}
