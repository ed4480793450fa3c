/** The suite's assertions, with the meanings that the native runner gives them. Each throws if it does not hold. */

import assert from "node:assert/strict";

import type { XdmNode, XError } from "flong";

import { flong } from "../test/support.js";
import type { Case } from "./case.js";
import { evaluate, expand, get, isYes, named, readFile, resolve } from "./catalog.js";

/** A result or a message. Each method throws the transformation's error, if it had one. */
export interface Subject {
  value(): unknown;
  text(): string;
}

const CONDITIONS: Record<string, (text: string) => string> = {
  assert: (text) => text,
  "assert-true": () => "$result instance of xs:boolean and $result",
  "assert-false": () => "$result instance of xs:boolean and not($result)",
  "assert-empty": () => "empty($result)",
  "assert-count": (text) => `count($result) eq ${text}`,
  "assert-type": (text) => `$result instance of ${text}`,
  "assert-deep-eq": (text) => `deep-equal($result, (${text}))`,
  "assert-eq": (text) => `count($result) eq 1 and $result = (${text})`,
};

export function resultOf(run: Case, uri = ""): Subject {
  const pick = (outputs: Record<string, unknown>): unknown =>
    uri in outputs ? outputs[uri] : assert.fail(`nothing was written to ${uri}`);
  return { value: () => pick(run.items()), text: () => pick(run.serialized()) as string };
}

function holds(work: () => void): boolean {
  try {
    work();
    return true;
  } catch {
    return false;
  }
}

function expectedText(assertion: XdmNode): string {
  if (!assertion.hasAttribute("file")) return assertion.textContent;
  const bytes = readFile(resolve(assertion, get(assertion, "file")));
  const declared = /^<\?xml[^>]*encoding=["']([^"']+)/.exec(bytes.toString("latin1", 0, 100))?.[1];
  const marked = { 0xfe: "utf-16be", 0xff: "utf-16le" }[bytes[0] ?? 0];
  return new TextDecoder(marked ?? get(assertion, "encoding") ?? declared).decode(bytes).replaceAll("\r\n", "\n");
}

function normalizeSpace(text: string): string {
  return text.replace(/[ \t\r\n]+/g, " ").replace(/^ | $/g, "");
}

/** A document or a fragment, in a form that is the same if the trees are. Namespace declarations do not count. */
function canonical(xml: string, isVersion11: boolean, hasPrefixes = true): string {
  const [, declaration = "", body = xml] = /^\s*<\?xml (.*?)\?>([^]*)/.exec(xml) ?? [];
  const text = `<?xml version="${isVersion11 || declaration.includes("1.1") ? "1.1" : "1.0"}" encoding="UTF-8"?>${body}`;
  const parse = (name: string): XdmNode =>
    flong.XPath.evaluate(`${name}($text)`, null, { params: { text } }) as XdmNode;
  const name = (node: XdmNode): string => `{${node.namespaceURI ?? ""}}${hasPrefixes ? node.nodeName : node.localName}`;
  const write = (node: XdmNode): string => {
    const attributes = node.attributes.map(write).sort();
    return `<${node.nodeType} ${name(node)} ${JSON.stringify(node.nodeValue)}${attributes.join("")}${node.childNodes.map(write).join("")}>`;
  };
  try {
    return write(parse("parse-xml"));
  } catch {
    return write(parse("parse-xml-fragment"));
  }
}

function checkSerialization(assertion: XdmNode, actual: string): void {
  const [expected, method] = [expectedText(assertion), get(assertion, "method") ?? ""];
  const unindented = (text: string): string => normalizeSpace(text).replaceAll("> <", "><");
  if (expected === actual || (method.endsWith("html") && unindented(expected) === unindented(actual))) return;
  assert(method !== "text" && canonical(expected, false) === canonical(actual, false), `got ${actual}`);
}

function checkError(assertion: XdmNode, work: () => unknown): void {
  const code = expand(assertion, get(assertion, "code")?.replace(/^err:/, "") ?? "*");
  assert.throws(work, (error: XError) => {
    const codes = [error.code, error.code.replace(/^Q\{.*\}/, ""), ...error.diagnostics.map((it) => it.code)];
    return code === "*" || codes.includes(code.replace("Q{http://www.w3.org/2005/xqt-errors}", ""));
  });
}

export function check(assertion: XdmNode, subject: Subject, run: Case): void {
  const checkAll = (it: Subject): void => assertion.children.forEach((part) => check(part, it, run));
  const variables = (): Record<string, unknown> => ({
    result: subject.value(),
    [get(run.output, "result-var") ?? "result"]: subject.value(),
  });
  switch (assertion.localName) {
    case "all-of":
      return checkAll(subject);
    case "any-of":
      return assert(
        assertion.children.some((part) => holds(() => check(part, subject, run))),
        "no alternative holds",
      );
    case "not":
      if (named(assertion, "error").length === 0) subject.value();
      return assert(!holds(() => checkAll(subject)), "what should not hold does");
    case "error":
      return checkError(assertion, () => (isYes(run.output, "serialize") ? subject.text() : subject.value()));
    case "assert-serialization-error":
      return checkError(assertion, () => subject.text());
    case "serialization-matches": {
      const params = { text: subject.text(), pattern: expectedText(assertion), flags: get(assertion, "flags") ?? "" };
      return assert(evaluate(assertion, "matches($text, $pattern, $flags)", null, { params })[0], `got ${params.text}`);
    }
    case "assert-serialization":
      return checkSerialization(assertion, subject.text().replaceAll("\r\n", "\n"));
    case "assert-xml": {
      const [actual, hasPrefixes] = [
        flong.serialize(subject.value(), { version: "1.1" }),
        !isYes(assertion, "ignore-prefixes"),
      ];
      const expected = canonical(expectedText(assertion), get(assertion, "xml-version") === "1.1", hasPrefixes);
      return assert(canonical(actual, true, hasPrefixes) === expected, `got ${actual}`);
    }
    case "assert-string-value": {
      const actual = String(
        evaluate(assertion, "string-join($result ! string(), ' ')", null, { params: variables() })[0],
      );
      const form =
        !assertion.hasAttribute("normalize-space") || isYes(assertion, "normalize-space") ? normalizeSpace : String;
      return assert(form(actual) === form(assertion.textContent), `got ${actual}`);
    }
    case "assert-result-document":
      return checkAll(resultOf(run, new URL(get(assertion, "uri") ?? "", run.outputUri).href));
    case "assert-message": {
      holds(run.items);
      const matches = (message: XdmNode): boolean =>
        holds(() => checkAll({ value: () => message, text: () => flong.serialize(message) }));
      return assert(run.messages.some(matches), "no message matches");
    }
    case "assert-warning":
      holds(run.items);
      return assert(run.warnings > 0, "there was no warning");
    default: {
      const condition =
        CONDITIONS[assertion.localName]?.(assertion.textContent) ?? assert.fail(`${assertion.localName} is not known`);
      const items = [subject.value()].flat();
      const [isTrue] = evaluate(assertion, `boolean((${condition}))`, items.length === 1 ? items[0] : null, {
        params: variables(),
      });
      return assert(isTrue, `expected ${condition}`);
    }
  }
}
