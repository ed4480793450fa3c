/**
 * Times the real workloads, warm, against SaxonJS, which is run as a black box.
 *
 * Usage: npm run bench -- WORKLOADS SAXONJS [NAME...]. WORKLOADS is the folder that `tools/bench` prepared, and SAXONJS
 * one in which `npm install xslt3` was run. SaxonJS's export files are kept there, under `sef`.
 */

import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";

import type { TransformOptions } from "flong";

import { flong } from "../test/support.js";

interface Workload {
  name: string;
  stylesheet: string;
  source: string;
  params: Record<string, unknown>;
}

interface Engine {
  transform(options: TransformOptions): { principalResult: unknown };
}

const [workloads, peer] = process.argv.slice(2, 4).map((path) => resolve(path));
if (!workloads || !peer) throw new Error("usage: npm run bench -- WORKLOADS SAXONJS [NAME...]");
const names = process.argv.slice(4);
const requirePeer = createRequire(join(peer, "package.json"));
const manifest = JSON.parse(readFileSync("../bench/manifests/real.json", "utf8")) as Workload[];

function cpuTime(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/**
 * Parses, transforms and serializes for three seconds, and at least twice. Gives the median of the later half. All
 * times are of the CPU, in every thread of the process.
 */
function time(engine: Engine, options: TransformOptions, resultFile: string): number {
  const times = [];
  for (const start = cpuTime(); times.length < 2 || cpuTime() - start < 3000;) {
    const before = cpuTime();
    const { principalResult } = engine.transform({ ...options, destination: "serialized", deliverMessage: () => {} });
    if (times.push(cpuTime() - before) === 1) writeFileSync(resultFile, String(principalResult));
  }
  const warm = times.slice(times.length >> 1).sort((a, b) => a - b);
  return warm[warm.length >> 1] ?? NaN;
}

function peerStylesheet(stylesheet: string, sef: string): object {
  const command = [requirePeer.resolve("xslt3"), `-xsl:${stylesheet}`, `-export:${sef}`, "-nogo"];
  const failure = existsSync(sef) ? undefined : spawnSync(process.execPath, command, { encoding: "utf8" }).stderr;
  if (!existsSync(sef)) throw new Error(failure);
  return JSON.parse(readFileSync(sef, "utf8")) as object;
}

const ratios = [];
mkdirSync(join(peer, "results"), { recursive: true });
for (const { name, stylesheet, source, params } of manifest.filter(
  (it) => names.length === 0 || names.includes(it.name),
)) {
  const [stylesheetFileName, sourceFileName] = [join(workloads, stylesheet), join(workloads, source)];
  const input = { sourceText: readFileSync(sourceFileName, "utf8"), sourceBaseURI: pathToFileURL(sourceFileName).href };
  const options = { ...input, stylesheetParams: params, baseOutputURI: pathToFileURL(join(peer, "results/")).href };
  let line = name;
  try {
    const stylesheetInternal = flong.compile({ stylesheetFileName, logLevel: 0 });
    const ours = time(
      flong,
      { ...options, stylesheetInternal, externalEntities: true },
      join(peer, `results/${name}.flong`),
    );
    line += `: flong ${ours.toFixed(1)} ms`;
    const exported = peerStylesheet(stylesheetFileName, join(peer, `sef/${name}.sef.json`));
    const theirs = time(
      requirePeer("saxon-js") as Engine,
      { ...options, stylesheetInternal: exported },
      join(peer, `results/${name}.peer`),
    );
    ratios.push(theirs / ours);
    console.log(`${line}, SaxonJS ${theirs.toFixed(1)} ms, ${(theirs / ours).toFixed(1)}×`);
  } catch (error) {
    console.log(`${line}, then failed: ${(error as Error).message.slice(0, 200)}`);
  }
}
const mean = Math.exp(ratios.reduce((sum, ratio) => sum + Math.log(ratio), 0) / ratios.length);
console.log(`geometric mean of ${ratios.length}: ${mean.toFixed(1)}×`);
