/** Which module runs what, and what the modules borrow from JavaScript. */

import assert from "node:assert/strict";
import { test } from "node:test";

import type { CompileOptions } from "flong";

import { flong, main, run, sheet } from "./support.js";

const { compile, transform, XPath } = flong;
let copies = 0;

/** Runs a SEF in a new copy of the package. Gives the result, and whether the compiler's module was loaded. */
async function runAlone(stylesheetInternal: Uint8Array): Promise<[string, boolean]> {
  const fresh = (await import(new URL(`../dist/flong.js?${++copies}`, import.meta.url).href)) as typeof flong;
  const { principalResult } = await fresh.transform({ stylesheetInternal }, "async");
  return [fresh.serialize(principalResult), fresh.getProcessorInfo().isCompilerLoaded];
}

const STRINGS = "Q{http://exslt.org/strings}";
const merge = `<xsl:merge><xsl:merge-source select="1, 2"><xsl:merge-key select="."/></xsl:merge-source>
  <xsl:merge-action>{.}</xsl:merge-action></xsl:merge>`;

for (const [body, result, needsCompiler] of [
  ["<a/>", "<a/>", false],
  ["{function-available('js:isNaN')} {js:isNaN(1)}", "true false", false],
  ["{function-available('snapshot')}", "true", false],
  [merge, "12", true],
  ["{count(random-number-generator(1)?permute(1 to 3))}", "3", true],
  ["{for-each(parse-xml('&lt;a>b&lt;/a>'), snapshot#1)}", "b", true],
  [`<xsl:value-of select="${STRINGS}tokenize('a b')[2]"/>`, "b", true],
  [`<xsl:value-of select="function-available('${STRINGS}' || substring('split', js:Number(1)))"/>`, "true", true],
] as const) {
  test(`a SEF of ${body.slice(0, 50)} runs ${needsCompiler ? "in" : "without"} the compiler's module`, async () => {
    const compiled = compile({ stylesheetText: sheet(main(body)) });
    for (const format of ["messagepack", "json"] as const) {
      assert.deepEqual(await runAlone(compiled.toSEF({ format })), [result, needsCompiler]);
    }
  });
}

test("a function item of one module can be called in the other", () => {
  const twice = XPath.evaluate("function($n) { 2 * $n }");
  const call = `<xsl:evaluate xpath="'$f(4)'" with-params="map { QName('', 'f'): $twice }"/>`;
  assert.equal(run(`<xsl:param name="twice"/>${main(call)}`, { stylesheetParams: { twice } }), "8");
  const count = XPath.evaluate("function($nodes) { count(outermost($nodes)) }");
  assert.equal(XPath.evaluate("$count(parse-xml('<a><b/></a>')//*)", null, { params: { count } }), 1);
});

test("a version 1.0 stylesheet has EXSLT, and on request the rules of XSLT 1.0", () => {
  const stylesheetText = `<out xsl:version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:dyn="http://exslt.org/dynamic" xsl:exclude-result-prefixes="dyn"><xsl:value-of select="dyn:evaluate(/a/@e)"/></out>`;
  const result = (options: CompileOptions): string =>
    flong.serialize(
      transform({ stylesheetText, sourceText: `<a e="'1000' * //b"><b>10000</b><b/></a>`, ...options }).principalResult,
    );
  assert.deepEqual([result({}), result({ xslt1Rules: true })], ["<out>1.0E7</out>", "<out>10000000</out>"]);
});

test("streamable code runs on trees, and is checked only on request", () => {
  const rules = (select: string): string =>
    `<xsl:mode streamable="yes"/><xsl:template match="a">{${select}}</xsl:template>`;
  const sourceText = "<a><b>1</b><b>2</b></a>";
  assert.equal(run(rules("sum(b)"), { sourceText, streaming: true }), "3");
  assert.equal(run(rules("b[last()]"), { sourceText }), "2");
  assert.throws(() => run(rules("b[last()]"), { sourceText, streaming: true }), { code: "XTSE3430" });
});

test("a stylesheet that imports a schema is refused", () => {
  assert.throws(() => run(`<xsl:import-schema namespace="urn:s"/>${main("")}`), { code: "XTSE1650", xsltLineNr: 2 });
});

/** The operand is a parameter, so that the compiler can't work the result out. */
const string = (expression: string, x: unknown): unknown =>
  XPath.evaluate(`string(${expression})`, null, { params: { x } });

test("numbers are read as XML Schema says", () => {
  for (const [type, text, canonical] of [
    ["double", "-1.5", "-1.5"],
    ["double", "-0", "-0"],
    ["double", "+.1e1", "1"],
    ["double", "1e400", "INF"],
    ["double", "-INF", "-INF"],
    ["double", "0.30000000000000004", "0.30000000000000004"],
    ["float", "0.1", "0.1"],
    ["float", "16777217", "1.6777216E7"],
    ["float", "16777217.0000000000001", "1.6777218E7"],
    ["float", "-1677721899999999999999e-14", "-1.6777218E7"],
    ["float", "340282356779733661637539395458142568447", "3.4028235E38"],
    ["float", "340282356779733661637539395458142568448", "INF"],
  ]) {
    assert.equal(string(`xs:${type}($x)`, text), canonical);
  }
  for (const text of [".", "-.", "0x10", "1e", "Infinity", "1_0", "--1"])
    assert.equal(string("number($x)", text), "NaN");
});

test("mathematics and case come from JavaScript, with XPath's results", () => {
  assert.equal(string("math:pow($x, xs:double('NaN')) || math:pow(-$x, xs:double('INF'))", 1), "11");
  assert.equal(string("math:exp10($x) || ' ' || math:log10(1000 * $x div 2) || ' ' || math:cos($x - 2)", 2), "100 3 1");
  assert.equal(string("math:atan2(0, -$x) = math:pi()", 1), "true");
  assert.equal(string("upper-case($x) || lower-case($x)", "ßéΟΣ"), "SSÉΟΣßéος");
  assert.equal(string("matches($x, '^(.)\\1$', 'i')", "éÉ"), "true");
  assert.equal(run(`<xsl:param name="f" select="'«α»'"/>${main('<xsl:number value="2" format="{$f}"/>')}`), "«β»");
});

test("moves of every small size keep their bytes", () => {
  const text = Array.from({ length: 70 }, (_, index) => String.fromCharCode(48 + index)).join("");
  const joined = XPath.evaluate("(0 to 69) ! (substring($text, 2, .) || '|')", null, { params: { text } });
  assert.deepEqual(
    joined,
    Array.from(text, (_, length) => `${text.slice(1, 1 + length)}|`),
  );
});
