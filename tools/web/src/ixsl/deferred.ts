/** What happens later: `ixsl:schedule-action`, `ixsl:promise`, and the functions that make and combine promises. */

import { fromJs, itemToJs, toJs } from "../convert.js";
import { Atom, integer, type Item, JsObject, only, type Sequence, textOf } from "../core/items.js";
import { XdmArray, XdmFunction, XdmMap, XdmValue } from "../core/items.js";
import { compiler, task } from "../core/modules.js";
import { asXError, XError } from "../error.js";
import type { CallSite, Implementation } from "../extensions.js";
import { resolve } from "../host/system.js";
import { parseJson, textOfResource } from "../resources.js";
import type { Session } from "../session.js";
import { evaluateItems } from "../xpath.js";
import { requestMap, send } from "./http.js";

/** A promise as an item. It may be dropped unread, and `ixsl:promise` reports the failures that matter. */
function promised(promise: Promise<unknown>): Sequence {
  promise.catch(() => undefined);
  return [new JsObject(promise)];
}

/** The promise that a value is, or else one that has it as its value. */
function promiseOf(items: Sequence | undefined = []): Promise<unknown> {
  const [item] = items;
  const isThenable =
    item instanceof JsObject && typeof (item.value as Partial<Promise<unknown>> | null)?.then === "function";
  return Promise.resolve(isThenable && items.length === 1 ? item.value : new XdmValue(items));
}

function each(promises: Sequence | undefined): Promise<unknown>[] {
  const members = promises?.length === 1 && promises[0] instanceof XdmArray ? promises[0].members : undefined;
  return (members ?? promises?.map((item) => [item]) ?? []).map(promiseOf);
}

function valueOf(value: unknown): Sequence {
  return fromJs(value, "strong");
}

/** What a failure handler is given: the argument of `ixsl:reject`, or a map that describes an error. */
function reasonOf(reason: unknown): Sequence {
  if (reason instanceof XdmValue) return reason.items;
  const error = asXError(reason);
  return [XdmMap.of({ code: [new Atom("QName", error.qualifiedCode)], message: [error.message] })];
}

/** A handler takes one argument or none, and may give a promise. */
function handler(
  items: Sequence | undefined,
  convert: (value: unknown) => Sequence,
): ((value?: unknown) => Promise<unknown>) | undefined {
  if (!items?.length) return undefined;
  const item = only(items, "a handler");
  if (item instanceof XdmFunction && item.arity <= 1) {
    return (value) => promiseOf(item.owner.invoke(item, item.arity === 0 ? [] : [convert(value)]));
  }
  const native = item instanceof JsObject ? item.value : undefined;
  if (typeof native !== "function")
    throw new XError("a handler must be a function of at most one argument", "XPTY0004");
  return (value) => Promise.resolve(Reflect.apply(native, undefined, [toJs(convert(value))]));
}

/** It never settles if the session is stopped first. */
function sleep(milliseconds: number, { signal }: Session): Promise<void> {
  return new Promise((wake) => {
    const cancel = (): void => clearTimeout(timer);
    const timer = setTimeout(() => {
      signal.removeEventListener("abort", cancel);
      wake();
    }, milliseconds);
    signal.addEventListener("abort", cancel);
  });
}

function delayOf(items: Sequence | undefined): number {
  const delay = Number(textOf(items));
  if (Number.isNaN(delay)) throw new XError(`"${textOf(items)}" is not a number of milliseconds`, "XPTY0004");
  return Math.max(0, Math.ceil(delay));
}

/** Fetches a URI into the session's cache, where `doc`, `json-doc` and `unparsed-text` find it. */
async function fetchOnce(
  reference: string,
  { session, baseUri }: CallSite,
  signals: AbortSignal[] = [],
): Promise<string> {
  const uri = resolve(reference, baseUri).replace(/#.*/, "");
  if (!isFetched(uri, session)) await session.prefetch(uri, { signal: AbortSignal.any([session.signal, ...signals]) });
  return uri;
}

function isFetched(uri: string, { fetched }: Session): boolean {
  return fetched.has(uri) && !(fetched.get(uri) instanceof Error);
}

/** A function that gives a promise of what `read` makes of a text. */
function fromText(read: (text: string) => Sequence): Implementation {
  return ([reference, encoding], site) => {
    const text = (uri: string): string =>
      textOfResource(site.session.readOrFail(uri, "FOUT1170"), textOf(encoding) || undefined);
    return promised(fetchOnce(textOf(reference), site).then((uri) => new XdmValue(read(text(uri)))));
  };
}

const scheduleAction: Implementation = ([wait, documents, request, context = [], action], site) => {
  const { session } = site;
  const [delay, template] = [delayOf(wait), action?.[0] as XdmFunction];
  const run = (when: Promise<Sequence>): void => {
    when.then((item) => session.invoke(template, [item])).catch((thrown: unknown) => session.report(thrown));
  };
  const uris = textOf(documents).split(/\s+/).filter(Boolean);
  if (!request?.length && uris.length === 0) {
    run(sleep(delay, session).then(() => context));
    return [];
  }
  const controller = new AbortController();
  const signals = [controller.signal, ...(delay > 0 ? [AbortSignal.timeout(delay)] : [])];
  const fetched = Promise.all(uris.map((uri) => fetchOnce(uri, site, signals)));
  if (!request?.length) {
    run(fetched.then(() => context));
    return [];
  }
  const failed = (thrown: unknown): XdmMap => XdmMap.of({ status: [integer(0)], message: [asXError(thrown).message] });
  const response = send(requestMap(request), site, signals).catch(failed);
  void Promise.all([response, fetched]).then(([map]) => controller.signal.aborted || run(Promise.resolve([map])));
  return [new JsObject(controller)];
};

function settledEntry(outcome: PromiseSettledResult<unknown>): Item {
  if (outcome.status === "fulfilled") return XdmMap.of({ status: [outcome.status], value: valueOf(outcome.value) });
  return XdmMap.of({ status: [outcome.status], reason: reasonOf(outcome.reason) });
}

export const deferredFunctions: Record<string, Implementation> = {
  "schedule-action": scheduleAction,

  promise: ([promise, completed, failed], { session }) => {
    const report = (reason: unknown): void =>
      session.report(
        reason instanceof XdmValue ? new XError("a promise was rejected, and nothing handled it", "FOER0000") : reason,
      );
    promiseOf(promise).then(handler(completed, valueOf), handler(failed, reasonOf)).catch(report);
    return [];
  },

  sleep: ([delay], { session }) => promised(sleep(delayOf(delay), session)),
  resolve: ([value]) => promised(promiseOf(value)),
  // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- The reason is any XDM value.
  reject: ([reason = []]) => promised(Promise.reject(new XdmValue(reason))),
  then: ([promise, completed, failed]) =>
    promised(promiseOf(promise).then(handler(completed, valueOf), handler(failed, reasonOf))),
  catch: ([promise, failed]) => promised(promiseOf(promise).catch(handler(failed, reasonOf))),
  finally: ([promise, settled]) => promised(promiseOf(promise).finally(handler(settled, valueOf))),
  all: ([promises]) => promised(Promise.all(each(promises)).then((values) => new XdmArray(values.map(valueOf)))),
  "all-settled": ([promises]) =>
    promised(Promise.allSettled(each(promises)).then((all) => new XdmArray(all.map((it) => [settledEntry(it)])))),
  any: ([promises]) => promised(Promise.any(each(promises))),
  race: ([promises]) => promised(Promise.race(each(promises))),

  "abort-controller": () => [new JsObject(new AbortController())],
  "http-request": ([request, controller = []], site) => {
    const signals = controller.map((item) => (itemToJs(item) as AbortController).signal);
    return promised(send(requestMap(request), site, signals));
  },

  "doc-fetched": ([reference], { session, baseUri }) => [isFetched(resolve(textOf(reference), baseUri), session)],
  doc: ([reference], site) => {
    const load = (uri: string): XdmValue => new XdmValue(task(() => site.session.call("loadDocument", uri).value()));
    return promised(fetchOnce(textOf(reference), site).then(load));
  },
  "json-doc": fromText((text) => fromJs(parseJson(text), "json")),
  "unparsed-text": fromText((text) => [text]),
  "unparsed-text-lines": fromText((text) => (text ? text.replace(/(\r\n?|\n)$/, "").split(/\r\n?|\n/) : [])),
  transform: ([options = []], { session, baseUri }) => {
    const run = (): Sequence =>
      evaluateItems("transform($options)", [], { options }, { ...session.options, staticBaseURI: baseUri });
    return promised(compiler.load().then(() => new XdmValue(run())));
  },
};
