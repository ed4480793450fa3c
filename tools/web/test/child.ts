/** Makes one call of the package in a process of its own, with a cap on memory and time. */

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";

import type { ResourceOptions, TransformOptions, XPathOptions } from "flong";

export type Call =
  { transform: TransformOptions } | { xpath: string; options?: XPathOptions } | { getResource: ResourceOptions };

export interface Outcome {
  result?: unknown;
  code?: string;
  message?: string;
}

/** A function item dies with its module's instance, so one from each module shows that neither was restarted. */
const SCRIPT = `
  import { readFileSync } from "node:fs";
  import flong from ${JSON.stringify(new URL("../dist/flong.js", import.meta.url).href)};
  const call = JSON.parse(readFileSync(0, "utf8"));
  await flong.preload({ compiler: true });
  const earlier = ["function($n) { $n }", "function($n) { $n + count(outermost(subsequence(parse-xml('<a/>'), $n + 1))) }"]
    .map((text) => flong.XPath.evaluate(text));
  const outcome = {};
  try {
    outcome.result = call.transform ? flong.transform({ destination: "serialized", ...call.transform }).principalResult
      : call.xpath ? flong.XPath.evaluate(call.xpath, null, call.options)
      : flong.serialize(await flong.getResource(call.getResource)).length;
  } catch ({ code, message }) {
    Object.assign(outcome, { code, message });
  }
  let survivors;
  try {
    survivors = earlier.map((it) => it(1));
  } catch {}
  console.log(JSON.stringify({ outcome, survivors }));`;

const PAGES_PER_MIB = 16;

/** Fails unless the process ends in order, and both modules work afterwards. */
export function inChild(call: Call, { memoryMiB = 512, fileBlocks = "unlimited" } = {}): Outcome {
  const caps = ["--max-old-space-size=512", `--wasm-max-mem-pages=${memoryMiB * PAGES_PER_MIB}`];
  const node = [process.execPath, ...caps, "--input-type=module", "--eval", SCRIPT];
  const { status, stdout, stderr } = spawnSync("sh", ["-c", 'ulimit -f "$0" && exec "$@"', fileBlocks, ...node], {
    input: JSON.stringify(call),
    encoding: "utf8",
    timeout: 120_000,
  });
  assert.equal(status, 0, stderr);
  const { outcome, survivors } = JSON.parse(stdout) as { outcome: Outcome; survivors: unknown };
  assert.deepEqual(survivors, [1, 1], `a module was restarted: ${outcome.message}`);
  return outcome;
}
