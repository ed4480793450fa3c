/** Limits, timeouts and cancellation. */

import assert from "node:assert/strict";
import { test } from "node:test";

import type { TransformOptions } from "flong";

import { type Call, inChild } from "./child.js";
import { start } from "./chromium.js";
import { flong, main, run, sheet } from "./support.js";

const { compile, getResource, transform, XPath } = flong;

const running = (declarations: string, options: TransformOptions = {}): Call => ({
  transform: { stylesheetText: sheet(`<xsl:output method="text"/>${declarations}`), ...options },
});
const nested = (open: string, inner: string, close: string, depth: number): string =>
  open.repeat(depth) + inner + close.repeat(depth);

/** A document in which each entity refers to the one before it so many times. */
function entities(levels: number, references: number): string {
  const declare = (_: unknown, n: number): string => `<!ENTITY e${n + 1} "${`&e${n};`.repeat(references)}">`;
  return `<!DOCTYPE a [<!ENTITY e0 "${"x".repeat(1000)}">${Array.from({ length: levels }, declare).join("")}]><a>&e${levels};</a>`;
}

const variables = (count: number): string =>
  `<xsl:param name="x" select="0"/>${main(`${'<xsl:variable name="x" select="max(($x, $x + 1))"/>'.repeat(count)}{$x}`)}`;
const down = `<xsl:function name="f:down"><xsl:param name="n"/><xsl:sequence select="if ($n = 0) then 0 else 1 + f:down($n - 1)"/></xsl:function>`;
const spin = `<xsl:template name="spin"><xsl:call-template name="spin"/></xsl:template>`;
const endless = `<xsl:call-template name="spin"/>`;
const loop = "count((1 to 2000000000)[count((1 to .)[. mod 7 = 8]) = 1])";
const backtracking = `matches('${"a".repeat(60)}!', '^(a|aa)+\\1$')`;
const doubling = "string-length(fold-left(1 to 40, 'x', function($s, $_) { $s || $s }))";
const inner = (declarations: string): TransformOptions => ({ stylesheetParams: { inner: sheet(declarations) } });
const nestedTransform = `<xsl:param name="inner"/>${main("{transform(map { 'stylesheet-text': string($inner), 'initial-template': xs:QName('xsl:initial-template') })?output}")}`;

// prettier-ignore
const PAST_A_LIMIT: [string, Call, string, RegExp][] = [
  ["entity expansion", running("", { sourceText: entities(9, 10) }), "FODC0002", /limit entity-expansion/],
  ["entity expansion, lowered", { getResource: { text: entities(3, 10), type: "xml", limits: { "entity-expansion": 0 } } }, "FODC0002", /limit entity-expansion/],
  ["entity depth", running("", { sourceText: entities(100, 1) }), "FODC0002", /64.*limit entity-depth/],
  ["entity depth, raised", running("", { sourceText: entities(1100, 1), limits: { "entity-depth": 1000 } }), "FODC0002", /1000.*limit entity-depth/],
  ["element depth", running("", { sourceText: "<a>".repeat(3_000_000) }), "FODC0002", /1000000.*limit element-depth/],
  ["element depth in parse-xml", { xpath: "parse-xml('<a><b><c/></b></a>')", options: { limits: { "element-depth": 2 } } }, "FODC0006", /limit element-depth/],
  ["depth of a stylesheet", running(main(nested("<a>", "", "</a>", 5000))), "XTSE0165", /1000/],
  ["brackets", { xpath: nested("(", "1", ")", 100_000) }, "XPDY0130", /limit expression-depth/],
  ["branches", running(main(`{${nested("if (.) then ", "else", " else 1", 10_000)}}`)), "XPDY0130", /limit expression-depth/],
  ["bindings", { xpath: nested("let $a := for $b in ", "1", " return 1 return 1", 10_000) }, "XPDY0130", /limit expression-depth/],
  ["function types", { xpath: `1 instance of ${"function() as ".repeat(10_000)}item()` }, "XPDY0130", /limit expression-depth/],
  ["comments", { xpath: `1 ${nested("(:", " ", ":)", 100_000)}` }, "XPDY0130", /limit expression-depth/],
  ["a chain of operators", { xpath: `.${" + .".repeat(100_000)}` }, "XPDY0130", /limit expression-depth/],
  ["a chain in xsl:evaluate", running(main(`<xsl:evaluate xpath="'.${" + .".repeat(2000)}'"/>`)), "XPDY0130", /400 levels.*limit expression-depth/],
  ["local variables", running(variables(2900)), "XPDY0130", /too deeply for JavaScript's call stack/],
  ["expression depth, lowered", running(main("{((((((.))))))}"), { limits: { "expression-depth": 3 } }), "XPDY0130", /3 levels.*limit expression-depth/],
  ["the call stack", running(down + main("{f:down(-1)}")), "FLNG0002", /JavaScript's call stack/],
  ["nested arrays", { xpath: "data(fold-left(1 to 100000, [], function($a, $_) { [$a] }))" }, "XPDY0130", /arrays or maps are nested too deeply/],
  ["call depth", running(down + main("{f:down(100)}"), { limits: { "call-depth": 50 } }), "FLNG0002", /50 deep.*limit call-depth/],
  ["backtracking", { xpath: backtracking, options: { limits: { "regex-steps": 10_000 } } }, "XPDY0130", /limit regex-steps/],
  ["a range", { xpath: "sort(1 to 2000000000)" }, "XPDY0130", /25000000 items.*limit sequence-length/],
  ["a sequence", running(main("{count(fold-left(1 to 40, 1, function($s, $_) { $s, $s }))}"), { limits: { "sequence-length": 5000 } }), "XPDY0130", /5000 items.*limit sequence-length/],
  ["a string, lowered", { xpath: doubling, options: { limits: { "string-length": 5000 } } }, "XPDY0130", /5000 bytes.*limit string-length/],
  ["a string of constants", { xpath: nested("replace(", "'xxxxxxxxxx'", ", 'x', 'xxxxxxxxxx')", 12), options: { limits: { "string-length": 5000 } } }, "XPDY0130", /limit string-length/],
  ["the timeout, in tail calls", running(spin + main(`<xsl:try>${endless}<xsl:catch>caught</xsl:catch></xsl:try>`), { timeout: 500 }), "FLNG0030", /timeout of 500 ms/],
  ["the timeout, in XPath", { xpath: loop, options: { timeout: 500 } }, "FLNG0030", /timeout of 500 ms/],
  ["the timeout, in a static expression", running(`<xsl:variable name="v" static="yes" select="${loop}"/>`, { timeout: 500 }), "FLNG0030", /timeout of 500 ms/],
  ["the timeout, in fn:transform", running(nestedTransform, { ...inner(spin + main(endless)), timeout: 500 }), "FLNG0030", /timeout of 500 ms/],
];

for (const [name, call, code, message] of PAST_A_LIMIT) {
  test(`past a limit comes its error: ${name}`, () => {
    const outcome = inChild(call);
    assert.match(outcome.message ?? "no error", message);
    assert.equal(outcome.code, code);
  });
}

test("the default for strings is reached before a module's memory is used up", () => {
  assert.match(inChild({ xpath: doubling }, { memoryMiB: 1536 }).message ?? "", /268435456 bytes.*limit string-length/);
});

test("what is deep but within the limits works", () => {
  const text = nested("<a>", "x", "</a>", 10_000);
  assert.deepEqual(inChild({ getResource: { text, type: "xml" } }), { result: text.length });
  const twins = "let $text := $x || '' return deep-equal(parse-xml($text), parse-xml($text))";
  assert.deepEqual(inChild({ xpath: twins, options: { params: { x: nested("<a>", "x", "</a>", 100_000) } } }), {
    result: true,
  });
  const options = { params: { x: 1 } };
  assert.deepEqual(inChild({ xpath: nested("abs(", "$x", ")", 128), options }), { result: 1 });
  assert.deepEqual(inChild({ xpath: `$x${" + $x".repeat(390)}`, options }), { result: 391 });
  assert.deepEqual(inChild({ xpath: `$x = 0${" or $x = 2".repeat(2000)}`, options }), { result: false });
  assert.deepEqual(inChild(running(variables(250))), { result: "250" });
  const branches = "let $y := $x return if ($y = 0) then function() as item() { '(' } (: ( :) else ".repeat(200);
  assert.deepEqual(inChild({ xpath: `${branches}7`, options }), { result: 7 });
});

test("an expression that was compiled under other limits is compiled again", () => {
  assert.equal(XPath.evaluate("((((1))))"), 1);
  assert.throws(() => XPath.evaluate("((((1))))", null, { limits: { "expression-depth": 2 } }), /expression-depth/);
});

test("bad values of the options are named", async () => {
  const stylesheetInternal = compile({ stylesheetText: sheet(main("")) });
  for (const [options, message] of [
    [{ limits: { callDepth: 5 } }, /no limit "callDepth", only .*call-depth/],
    [{ limits: { "string-length": 5 } }, /string-length is at least 1000/],
    [{ limits: { "entity-depth": 1e12 } }, /entity-depth is at most 1000/],
    [{ limits: { "call-depth": "5" } }, /call-depth must be a whole number, not "5"/],
    [{ limits: { "call-depth": -1 } }, /call-depth must be a whole number, not -1/],
    [{ limits: 5 }, /limits must be an object/],
    [{ timeout: 0 }, /timeout must be a number of milliseconds above 0, not 0/],
    [{ timeout: NaN }, /timeout must be/],
    [{ signal: new AbortController() }, /signal must be an AbortSignal/],
    [{ sandbox: true }, /sandbox must be an array/],
    [{ sandbox: ["https://example.invalid/"] }, /only files and folders/],
  ] as [object, RegExp][]) {
    const expected = { code: "FLNG0004", message };
    assert.throws(() => transform({ stylesheetInternal, ...options }), expected);
    assert.throws(() => compile({ stylesheetText: sheet(""), ...options }), expected);
    assert.throws(() => XPath.evaluate("1", null, options), expected);
    await assert.rejects(getResource({ text: "<a/>", type: "xml", ...options }), expected);
  }
});

test("a signal cancels before the call, from a callback, and afterwards", () => {
  const cancelled = { code: "FLNG0031", cause: "enough" };
  assert.throws(() => run(main(""), { signal: AbortSignal.abort("enough") }), cancelled);
  const during = new AbortController();
  const options = { signal: during.signal, deliverMessage: () => during.abort("enough"), timeout: 60_000 };
  assert.throws(() => run(spin + main(`<xsl:message/>${endless}`), options), cancelled);
  const later = new AbortController();
  const item = XPath.evaluate("function() { 1 }", null, { signal: later.signal }) as () => number;
  assert.equal(item(), 1);
  later.abort("enough");
  assert.throws(item, cancelled);
});

test("a signal removes a stylesheet's event listeners", () => {
  const [controller, listeners] = [new AbortController(), new Set()];
  const masterDocument = {
    addEventListener: (_: string, listener: unknown) => listeners.add(listener),
    removeEventListener: (_: string, listener: unknown) => listeners.delete(listener),
  };
  run(`${main("")}<xsl:template mode="ixsl:onclick" match="a"/>`, { masterDocument, signal: controller.signal });
  assert.notEqual(listeners.size, 0);
  controller.abort();
  assert.equal(listeners.size, 0);
});

test("each later invocation has the whole timeout", (context) => {
  let now = 0;
  context.mock.method(performance, "now", () => now);
  const item = XPath.evaluate("function() { 1 }", null, { timeout: 10 }) as () => number;
  now = 1000;
  assert.equal(item(), 1);
});

test("a signal or a timeout ends the wait for a server that never answers", async () => {
  const controller = new AbortController();
  const url = await start(".", () => controller.abort() === undefined);
  const options = { stylesheetText: sheet(""), sourceLocation: url };
  await assert.rejects(transform({ ...options, signal: controller.signal }, "async"), { code: "FLNG0031" });
  await assert.rejects(compile({ stylesheetLocation: url, timeout: 50 }, "async"), { code: "FLNG0030" });
  await assert.rejects(getResource({ location: url, timeout: 50 }), { code: "FLNG0030" });
});
