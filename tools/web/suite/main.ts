/**
 * Runs the W3C XSLT 3.0 suite through the WebAssembly modules, and fails if over 1% more cases fail than natively.
 *
 * Usage: flong-conformance xslt30 SUITE --list --without streaming,schema_aware | npm run suite -- SUITE
 */

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { pathToFileURL } from "node:url";

import type { XdmNode } from "flong";

import { check, resultOf } from "./assertions.js";
import { Case } from "./case.js";
import { get, load, named, resolve } from "./catalog.js";

const suite = process.argv[2];
if (!suite)
  throw new Error(
    "usage: flong-conformance xslt30 SUITE --list --without streaming,schema_aware | npm run suite -- SUITE",
  );
const wanted = new Set((await text(process.stdin)).split("\n").filter(Boolean));
const knownList = readFileSync(new URL("../../../conformance/known-failures/xslt30.txt", import.meta.url), "utf8");
const known = new Set(knownList.split("\n").map((line) => line.split(" ")[0]));
const catalog = load(pathToFileURL(join(suite, "catalog.xml")).href);

function environmentOf(element: XdmNode, set: XdmNode): XdmNode | undefined {
  const [own] = named(element, "environment");
  const shared = (): XdmNode[] => [set, catalog].flatMap((parent) => named(parent, "environment"));
  return own?.hasAttribute("ref") ? shared().find((it) => get(it, "name") === get(own, "ref")) : own;
}

let [passed, failed, failedOnlyHere] = [0, 0, 0];
for (const entry of named(catalog, "test-set")) {
  const set = load(resolve(entry, get(entry, "file")));
  for (const element of named(set, "test-case").filter((it) =>
    wanted.has(`${get(entry, "name")} ${get(it, "name")}`),
  )) {
    const run = new Case(element, environmentOf(element, set));
    console.warn = () => run.warnings++;
    try {
      check(named(element, "result")[0]?.children[0] as XdmNode, resultOf(run), run);
      passed++;
    } catch (error) {
      failed++;
      if (known.has(get(element, "name"))) continue;
      failedOnlyHere++;
      console.log(`FAIL ${get(element, "name")}: ${String(error).replace(/\s+/g, " ").slice(0, 240)}`);
    }
  }
}
console.log(`${passed} passed, ${failed} failed, ${failedOnlyHere} of them not natively`);
if (passed === 0 || passed + failed !== wanted.size || failedOnlyHere > wanted.size / 100) process.exitCode = 1;
