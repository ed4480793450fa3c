/** The API in Node. */

import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";

import type { XdmNode, XError } from "flong";

import { flong, main, run, sheet } from "./support.js";

const { compile, getResource, serialize, transform, XPath } = flong;
const folder = mkdtempSync(join(tmpdir(), "flong-"));
after(() => rmSync(folder, { recursive: true }));

test("a SEF runs from a file, from JSON text, parsed and as bytes", () => {
  const compiled = compile({
    stylesheetText: sheet(`<xsl:template match="a">{. + 9007199254740993} {0.5e0} é"</xsl:template>`),
  });
  const json = new TextDecoder().decode(compiled.toSEF({ format: "json" }));
  writeFileSync(join(folder, "a.sef"), compiled.toSEF());
  const options = { sourceText: "<a>0</a>", destination: "serialized", outputProperties: { method: "text" } } as const;
  const stylesheets = [{ stylesheetFileName: join(folder, "a.sef") }, { stylesheetText: json }];
  for (const it of [
    ...stylesheets,
    { stylesheetInternal: JSON.parse(json) as object },
    { stylesheetInternal: compiled.toSEF() },
  ]) {
    assert.equal(transform({ ...it, ...options }).principalResult, '9.007199254740992E15 0.5 é"');
  }
  const exact = compile({ stylesheetText: sheet(main(`<xsl:sequence select="9007199254740993"/>`)) }).toSEF({
    format: "json",
  });
  assert.equal(
    transform({ stylesheetInternal: exact, ...options, initialTemplate: "xsl:initial-template" }).principalResult,
    "9007199254740993",
  );
});

test("Saxon's SEFs and damaged ones are refused", () => {
  assert.throws(() => transform({ stylesheetText: '{"N":"package","version":"30"}' }), /recompile the source/);
  assert.throws(() => transform({ stylesheetText: '{"format":' }), /damaged/);
  const sef = compile({ stylesheetText: sheet(main("<a/>")) }).toSEF();
  for (let length = 1; length < sef.length; length += 7) {
    assert.throws(() => transform({ stylesheetInternal: sef.slice(0, length) }), { code: "FLNG0001" });
  }
});

test("a SEF that is newer, or needs a feature that is missing, says so on loading", async () => {
  const compiled = compile({ stylesheetText: sheet(main("<a/>")) });
  const json = JSON.parse(new TextDecoder().decode(compiled.toSEF({ format: "json" }))) as object;
  const newer = compiled.toSEF();
  newer[newer.indexOf(1)] = 2;
  for (const [stylesheetInternal, message] of [
    [newer, /format version 2.*upgrade/],
    [{ ...json, version: 2, stylesheet: "of another shape" }, /format version 2.*upgrade/],
    [{ ...json, features: ["teleport"] }, /the feature `teleport`.*upgrade/],
    [{ ...json, features: ["schema"] }, /the feature `schema`.*built without/],
  ] as const) {
    assert.throws(() => compile({ stylesheetInternal }), { code: "FLNG0001", message });
    await assert.rejects(compile({ stylesheetInternal }, "async"), { code: "FLNG0001", message });
  }
});

test("errors carry their code, module and line", () => {
  const stylesheetBaseURI = "file:///a.xsl";
  assert.throws(
    () => run(`\n${main("{error(QName('urn:e', 'e:bad'), 'no', map { 'n': 1 })}")}`, { stylesheetBaseURI }),
    {
      code: "Q{urn:e}bad",
      message: "no",
      xsltModule: stylesheetBaseURI,
      xsltLineNr: 3,
      errorObject: { n: 1 },
    },
  );
  assert.throws(
    () => run(main("<a>{$x}</a>\n<a>{nope()}</a>")),
    ({ diagnostics }: XError) => diagnostics.map((it) => `${it.code} ${it.line}`).join() === "XPST0008 2,XPST0017 3",
  );
  assert.throws(() => run("", { sourceText: "<a>\n</b>" }), { code: "FODC0002", xsltLineNr: 2 });
  assert.throws(() => run("", { sourceFileName: join(folder, "missing.xml") }), /missing\.xml/);
});

test("parameters and entry points", () => {
  const declarations = `<xsl:param name="n" as="xs:integer"/><xsl:param name="m" as="map(*)?"/>
    <xsl:template name="t"><xsl:param name="p"/><xsl:param name="q" tunnel="yes"/>{$n + 1} {$m?a?2} {$p} {$q}</xsl:template>
    <xsl:template match="." mode="m">[{.}]</xsl:template>
    <xsl:function name="f:twice" visibility="public"><xsl:param name="x" as="xs:decimal"/>{2 * $x}</xsl:function>`;
  const stylesheetParams = { n: "4", m: { a: [1, 2] } };
  const named = {
    initialTemplate: "t",
    templateParams: { p: [true, 1.5] },
    tunnelParams: { q: flong.atom("P1D", "duration") },
  };
  assert.equal(run(declarations, { stylesheetParams, ...named }), "5 2 true 1.5 P1D");
  assert.equal(run(declarations, { stylesheetParams, initialMode: "m", initialSelection: [1, "a"] }), "[1][a]");
  assert.equal(run(declarations, { stylesheetParams, initialFunction: "Q{urn:f}twice", functionParams: [21] }), "42");
  assert.equal(
    run(`<xsl:template match=".">{?a?*}</xsl:template>`, { sourceText: '{"a":[1,"b"]}', sourceType: "json" }),
    "1 b",
  );
});

test("secondary results go where they are sent", () => {
  const stylesheetText = sheet(
    main(`<a/><xsl:result-document href="b/c.txt" method="text" encoding="windows-1252">€</xsl:result-document>`),
  );
  const baseOutputURI = pathToFileURL(join(folder, "out.xml")).href;
  transform({ stylesheetText, baseOutputURI, destination: "file" });
  assert.deepEqual([...readFileSync(join(folder, "b/c.txt"))], [0x80]);
  const saved: string[] = [];
  const deliverResultDocument = () =>
    ({ destination: "serialized", save: (_: string, text: string) => saved.push(text) }) as const;
  const { principalResult } = transform({ stylesheetText, baseOutputURI, deliverResultDocument });
  assert.deepEqual([saved, (principalResult as XdmNode).documentElement?.nodeName], [["€"], "a"]);
});

test("nodes keep their identity, and documents are stripped as the stylesheet says", async () => {
  const document = (await getResource({ text: "<a xmlns:p='urn:p'> <p:b n='1'>x</p:b> </a>", type: "xml" })) as XdmNode;
  const b = XPath.evaluate("//q:b", document, { namespaceContext: { q: "urn:p" } });
  assert.equal(b, document.documentElement?.children[0]);
  assert.equal(XPath.evaluate(". is $b/..", document.documentElement, { params: { b } }), true);
  assert.equal(serialize(b), '<p:b xmlns:p="urn:p" n="1">x</p:b>');
  const counts = `<xsl:strip-space elements="*"/><xsl:template match="/">{count(//text())} {doc('urn:d')//@n}</xsl:template>`;
  assert.equal(run(counts, { sourceNode: document, documentPool: { "urn:d": document } }), "1 1");
});

test("XPath results are converted", () => {
  assert.deepEqual(XPath.evaluate("1, 'a', true(), [(), (1, 2)], map { 'k': 0.5 }"), [
    1,
    "a",
    true,
    [null, [1, 2]],
    { k: 0.5 },
  ]);
  assert.deepEqual(XPath.evaluate("xs:date('2020-02-03Z')"), new Date("2020-02-03"));
  assert.deepEqual([XPath.evaluate("()"), XPath.evaluate("1", null, { resultForm: "array" })], [null, [1]]);
  assert.equal((XPath.evaluate("function($n) { $n * 2 }") as (n: number) => number)(4), 8);
  assert.equal(
    XPath.evaluate("format-number(1.5, '0,0')", null, {
      defaultDecimalFormat: { "decimal-separator": ",", "grouping-separator": "." },
    }),
    "1,5",
  );
});

test("collations, normalization, zones, classes and encodings come from the host", () => {
  const uca = "http://www.w3.org/2013/collation/UCA";
  assert.deepEqual(
    XPath.evaluate(
      `sort(('z', 'ä', 'B'), '${uca}?lang=sv'), distinct-values(('é', 'E', 'f'), '${uca}?strength=primary')`,
    ),
    ["B", "z", "ä", "é", "f"],
  );
  assert.equal(run(main(`<xsl:for-each select="'b', 'C', 'a'"><xsl:sort lang="en"/>{.}</xsl:for-each>`)), "abC");
  const collations = { "urn:length": { compare: (a: string, b: string) => a.length - b.length } };
  assert.equal(XPath.evaluate("compare('b', 'aa', 'urn:length')", null, { collations }), -1);
  assert.equal(XPath.evaluate("normalize-unicode('é', 'NFD')"), "e\u0301");
  assert.equal(
    XPath.evaluate("format-dateTime(xs:dateTime('2020-07-01T12:00:00Z'), '[H] [ZN]', 'en', (), 'America/New_York')"),
    "8 EDT",
  );
  assert.equal(XPath.evaluate(String.raw`replace('Éa٣-𝐀', '\p{Lu}|\d', '.') || matches('É', 'é', 'i')`), ".a.-.true");
  const bytes = Uint8Array.from([
    ...Buffer.from('<?xml version="1.0" encoding="Shift_JIS"?><a>'),
    0x93,
    0xfa,
    ...Buffer.from("</a>"),
  ]);
  assert.equal(XPath.evaluate("string(doc('urn:a'))", null, { resolver: () => bytes }), "日");
});

test("xsl:evaluate and fn:transform reach the compiler's module", () => {
  const twice = `<xsl:function name="f:twice" visibility="public"><xsl:param name="x"/><xsl:sequence select="2 * $x"/></xsl:function>`;
  assert.equal(run(twice + main(`<xsl:evaluate xpath="'f:twice(.)'" context-item="4"/>`)), "8");
  const inner = sheet(`<xsl:param name="s" static="yes"/>${main("<a>{$s}</a>")}`);
  const call =
    "transform(map { 'stylesheet-node': parse-xml($inner), 'static-params': map { QName('', 's'): 7 }, 'initial-template': xs:QName('xsl:initial-template') })?output";
  assert.equal(
    run(`<xsl:param name="inner"/>${main(`<xsl:sequence select="${call}"/>`)}`, { stylesheetParams: { inner } }),
    "<a>7</a>",
  );
});

test("a source document loads no external entity unless it is allowed to", () => {
  const options = { sourceText: '<!DOCTYPE a [<!ENTITY e SYSTEM "urn:e">]><a>&e;</a>', resolver: () => "secret" };
  assert.throws(() => run("", options), { code: "FODC0002" });
  assert.equal(run("", { ...options, externalEntities: true }), "secret");
});

test("repeated transformations and failures do not grow memory", () => {
  const stylesheetInternal = compile({
    stylesheetText: sheet(`<xsl:template match="/"><xsl:copy-of select="."/>{1 idiv count(//b)}</xsl:template>`),
  }).toSEF();
  const repeat = (times: number): number => {
    for (let round = 0; round < times; round++) {
      const { principalResult } = transform({
        stylesheetInternal: stylesheetInternal.slice(),
        sourceText: `<a>${`<b n${round}="1"/>`.repeat(2000)}</a>`,
      });
      assert.equal(XPath.evaluate("count(//b)", principalResult), 2000);
      assert.throws(() => transform({ stylesheetInternal, sourceText: `<a>${"<c/>".repeat(2000)}</a>` }), {
        code: "FOAR0001",
      });
    }
    return flong.getProcessorInfo().memory;
  };
  assert.equal(repeat(50), repeat(300));
});

test("nor do the indexes that transformations build on one document", async () => {
  const sourceNode = (await getResource({
    text: `<a>${Array.from({ length: 5000 }, (_, n) => `<b n="${n}"/>`).join("")}</a>`,
    type: "xml",
  })) as XdmNode;
  const stylesheetInternal = compile({
    stylesheetText: sheet(
      `<xsl:key name="k" match="b" use="@n"/><xsl:template match="/">{key('k', '7')/@n}</xsl:template>`,
    ),
  });
  const repeat = (times: number): number => {
    for (let round = 0; round < times; round++)
      assert.equal(serialize(transform({ stylesheetInternal, sourceNode }).principalResult), "7");
    return flong.getProcessorInfo().memory;
  };
  assert.equal(repeat(10), repeat(100));
});

test("runaway recursion is an error that other transformations survive", () => {
  const earlier = XPath.evaluate("function() { 'alive' }") as () => string;
  const down = `<xsl:function name="f:down"><xsl:param name="n"/><xsl:sequence select="if ($n = 0) then 0 else 1 + f:down($n - 1)"/></xsl:function>`;
  assert.throws(() => run(down + main("{f:down(-1)}")), { code: "FLNG0002", xsltLineNr: 2 });
  assert.throws(
    () =>
      run(`<xsl:template match="/"><a><xsl:apply-templates select="."/></a></xsl:template>`, { sourceText: "<a/>" }),
    { code: "FLNG0002" },
  );
  assert.deepEqual([earlier(), run(down + main("{f:down(500)}"))], ["alive", "500"]);
});

test("a module that overflows its stack is restarted", () => {
  assert.throws(() => XPath.evaluate("fold-left(1 to 200000, [], function($a, $_) { [$a] })"), flong.XError);
  assert.equal(XPath.evaluate("1 + 1"), 2);
});
