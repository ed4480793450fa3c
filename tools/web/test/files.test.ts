/** Files as people save them, and files that are written whole or not at all. */

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import {
  chmodSync,
  closeSync,
  constants,
  lstatSync,
  openSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
} from "node:fs";
import { test } from "node:test";

import { inChild } from "./child.js";
import { flong, main, run, scratch, sheet } from "./support.js";

const { compile, getResource, serialize, transform } = flong;
const { path, uri, write } = scratch();

const utf16 = (text: string): Buffer => Buffer.from(`\uFEFF${text}`, "utf16le");
const MARKED: Record<string, (text: string) => string | Buffer> = {
  "UTF-8": (text) => text,
  "UTF-8 with a byte-order mark and CRLF": (text) => `\uFEFF${text.replaceAll("\n", "\r\n")}`,
  "UTF-16LE": utf16,
  "UTF-16BE": (text) => utf16(text).swap16(),
};
const declared = (xml: string): Buffer =>
  Buffer.from(`<?xml version="1.0" encoding="windows-1252"?>${xml.replaceAll("€", "\x80")}`, "latin1");

const FOLDER = "é 100% #1/";
const copying = sheet(`<xsl:output method="text"/><xsl:template match=".">é€ {.}</xsl:template>`);
const resultOf = (options: object): unknown => transform({ destination: "serialized", ...options }).principalResult;

for (const [name, save] of Object.entries({ ...MARKED, "a declared legacy encoding": declared })) {
  test(`XML in ${name} gives the clean file's result`, async () => {
    write(`${FOLDER}b.xsl`, save(copying));
    const stylesheetFileName = write(`${FOLDER}a %41#.xsl`, save(sheet(`<xsl:include href="b.xsl"/>`)));
    const sourceFileName = write(`${FOLDER}ü %41#.xml`, save("<a>ü\n€</a>"));
    const options = { stylesheetFileName, sourceFileName, destination: "serialized" } as const;
    assert.equal(resultOf({ ...options, sandbox: [path(FOLDER)] }), "é€ ü\n€");
    assert.equal((await transform(options, "async")).principalResult, "é€ ü\n€");
    assert.equal(serialize(await getResource({ file: sourceFileName })), "<a>ü\n€</a>");
  });
}

for (const [name, save] of Object.entries(MARKED)) {
  test(`JSON, text and a JSON SEF in ${name} give the clean file's result`, async () => {
    const sef = new TextDecoder().decode(compile({ stylesheetText: copying }).toSEF({ format: "json" }));
    const [stylesheetFileName, file] = [write(`${FOLDER}a.sef`, save(sef)), write(`${FOLDER}a.json`, save('"ü€"\n'))];
    assert.equal(resultOf({ stylesheetFileName, sourceFileName: file, sourceType: "json" }), "é€ ü€");
    assert.equal(await getResource({ file }), "ü€");
    assert.equal(await getResource({ file: write("a.txt", save("ü€")) }), "ü€");
    const reading = main("{json-doc('a.json')} {unparsed-text-lines('a.json')}");
    assert.equal(run(reading, { stylesheetBaseURI: uri(FOLDER) }), 'ü€ "ü€"');
  });
}

test("text that is already decoded may keep its byte-order mark and its declaration", async () => {
  const stale = (xml: string): string => `\uFEFF<?xml version="1.0" encoding="UTF-16"?>${xml}`;
  const text = stale("<a>ü</a>");
  assert.equal(resultOf({ stylesheetText: stale(copying), sourceText: text }), "é€ ü");
  assert.equal(resultOf({ stylesheetText: copying, sourceLocation: "urn:a", resolver: () => text }), "é€ ü");
  assert.equal(resultOf({ stylesheetText: copying, sourceText: '\uFEFF"ü"', sourceType: "json" }), "é€ ü");
  assert.equal(serialize(await getResource({ text, type: "xml" })), "<a>ü</a>");
});

test("a file that can't be written whole, or whose transformation fails, is left as it was", () => {
  const file = write("whole/out.txt", "old");
  const options = { baseOutputURI: uri("whole/out.txt"), destination: "file" } as const;
  const outcome = inChild(
    { transform: { stylesheetText: sheet(main("{1 to 100000}")), ...options } },
    { fileBlocks: "8" },
  );
  assert.equal(outcome.code, "FLNG0021");
  assert.match(outcome.message ?? "", /cannot write .*out\.txt: EFBIG/);
  assert.throws(() => run(main(`<xsl:result-document href="b.txt">b</xsl:result-document>a{error()}`), options), {
    code: "FOER0000",
  });
  assert.deepEqual([readFileSync(file, "utf8"), readdirSync(path("whole"))], ["old", ["out.txt"]]);
});

test("the output may be the input, a symbolic link or a pipe", () => {
  const sourceFileName = write(`${FOLDER}both.xml`, "<a>new</a>");
  chmodSync(sourceFileName, 0o600);
  symlinkSync(sourceFileName, path("link.xml"));
  run("", { sourceFileName, baseOutputURI: uri("link.xml"), destination: "file" });
  assert.equal(readFileSync(sourceFileName, "utf8"), "new");
  assert.deepEqual(
    [lstatSync(path("link.xml")).isSymbolicLink(), statSync(sourceFileName).mode & 0o777],
    [true, 0o600],
  );
  execFileSync("mkfifo", [path("pipe")]);
  const pipe = openSync(path("pipe"), constants.O_RDONLY | constants.O_NONBLOCK);
  run(main("piped"), { baseOutputURI: uri("pipe"), destination: "file" });
  assert.equal(readFileSync(pipe, "utf8"), "piped");
  closeSync(pipe);
});
