/** The functions and instructions that work on any JavaScript object. */

import { fromJs, itemToJs, toJs } from "../convert.js";
import { JsObject, only, type Sequence, textOf, XdmArray, XdmMap, XdmValue } from "../core/items.js";
import { XError } from "../error.js";
import type { Implementation } from "../extensions.js";
import { parseJson } from "../resources.js";
import { INTERACTIVE } from "./page.js";

interface Property {
  /** The object that has it, or would have it. Nothing if the path breaks off before that. */
  owner: Record<string, unknown> | undefined;
  key: string;
  value: unknown;
}

/** Follows property names that are joined by dots. A name between backticks may hold dots. */
export function locate(start: unknown, path: string): Property {
  let found: Property = { owner: undefined, key: "", value: start };
  for (const [step, quoted] of path.matchAll(/`([^`]*)`|[^.]+/g)) {
    const owner =
      found.value === null || found.value === undefined ? undefined : (Object(found.value) as Property["owner"]);
    found = { owner, key: quoted ?? step, value: owner?.[quoted ?? step] };
  }
  return found;
}

function property(object: Sequence | undefined, path: Sequence | undefined, user: string): Property {
  return locate(itemToJs(only(object, `the object of ixsl:${user}`)), textOf(path));
}

function isOff(options: Sequence | undefined, name: string): boolean {
  return options?.[0] instanceof XdmMap && options[0].get(name)[0] === false;
}

function result(value: unknown, options: Sequence | undefined): Sequence {
  return isOff(options, "convert-result") && value !== null && value !== undefined
    ? [new JsObject(value)]
    : fromJs(value, "strong");
}

function argumentsOf(array: Sequence | undefined, options: Sequence | undefined, user: string): unknown[] {
  const list = array === undefined ? new XdmArray([]) : only(array, `the argument list of ixsl:${user}`);
  if (!(list instanceof XdmArray)) throw new XError(`the argument list of ixsl:${user} must be an array`, "XPTY0004");
  const isKept = (member: Sequence): boolean => isOff(options, "convert-args") && !(member[0] instanceof JsObject);
  return list.members.map((member) => (isKept(member) ? new XdmValue(member) : toJs(member)));
}

function callable(value: unknown, what: string): (...args: unknown[]) => unknown {
  if (typeof value !== "function") throw new XError(`${what} is not a function`, INTERACTIVE);
  return value as (...args: unknown[]) => unknown;
}

export const objectFunctions: Record<string, Implementation> = {
  get: ([object, path, options]) => result(property(object, path, "get").value, options),

  contains: ([object, path]) => {
    const { owner, key } = property(object, path, "contains");
    return [owner !== undefined && key in owner];
  },

  call: ([object, path, args, options]) => {
    const { owner, value } = property(object, path, "call");
    return result(
      callable(value, `the property ${textOf(path)}`).apply(owner, argumentsOf(args, options, "call")),
      options,
    );
  },

  apply: ([target, args, options]) => {
    const role = "the first argument of ixsl:apply";
    return result(callable(itemToJs(only(target, role)), role)(...argumentsOf(args, options, "apply")), options);
  },

  new: ([path, args, options]) => {
    const constructor = callable(locate(globalThis, textOf(path)).value, textOf(path));
    return result(Reflect.construct(constructor, argumentsOf(args, options, "new")), options);
  },

  eval: ([script, options]) => result(globalThis.eval(textOf(script)), options),

  "json-parse": ([text]) => [new JsObject(parseJson(textOf(text)))],

  "set-property": ([path, value, object]) => {
    const { owner, key } = property(object, path, "set-property");
    if (!owner) throw new XError(`cannot set ${textOf(path)}: the object that would have it is missing`, INTERACTIVE);
    owner[key] = toJs(value ?? []);
    return [];
  },

  "remove-property": ([path, object]) => {
    const { owner, key } = property(object, path, "remove-property");
    if (owner) Reflect.deleteProperty(owner, key);
    return [];
  },
};
