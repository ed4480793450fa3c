/** Compiles and runs away from the page, which can then stop a stylesheet that never ends. */

import { compile, preload, transform, type XdmNode, XError } from "flong";

export interface Job {
  stylesheet: string;
  source: string;
}

export interface Problem {
  /** The editor whose text is at fault. */
  where: keyof Job;
  line: number;
  column: number;
  severity: "error" | "warning" | "info";
  message: string;
  report: string;
}

export interface Outcome {
  problems: Problem[];
  status: string;
  result?: string;
  tree?: string;
  sef?: Uint8Array;
}

const BASE = "file:///";

function problemsOf(error: unknown): Problem[] {
  if (!(error instanceof XError)) throw error;
  if (error.diagnostics.length > 0) return error.diagnostics.map((it) => ({ ...it, where: "stylesheet" }));
  const where = error.xsltModule?.endsWith("source.xml") ? "source" : "stylesheet";
  const [line, column, report] = [error.xsltLineNr ?? 0, error.xsltColumnNr ?? 0, error.toString().replace(BASE, "")];
  return [{ where, line, column, severity: "error", message: error.message, report }];
}

function run({ stylesheet, source }: Job): Outcome {
  const outcome: Outcome = { problems: [], status: "The stylesheet was not compiled" };
  const resolver = (): never => {
    throw new Error("the playground has no other files");
  };
  try {
    const start = performance.now();
    const sheet = compile({
      stylesheetText: stylesheet,
      stylesheetBaseURI: `${BASE}stylesheet.xsl`,
      resolver,
      logLevel: 0,
    });
    const compiling = performance.now() - start;
    outcome.problems = sheet.warnings.map((it) => ({ ...it, where: "stylesheet" }));
    Object.assign(outcome, { tree: sheet.explain(), sef: sheet.toSEF({ location: `${BASE}stylesheet.sef` }) });
    outcome.status = "The transformation failed";
    const deliverMessage = ({ textContent }: XdmNode): void =>
      void outcome.problems.push({
        where: "stylesheet",
        line: 0,
        column: 0,
        severity: "info",
        message: textContent,
        report: textContent,
      });
    const input = source.trim() ? { sourceText: source, sourceBaseURI: `${BASE}source.xml` } : {};
    const begun = performance.now();
    const results = transform({
      stylesheetInternal: sheet,
      ...input,
      destination: "serialized",
      resolver,
      deliverMessage,
    });
    outcome.result = results.principalResult as string;
    outcome.status = `Compiled in ${compiling.toFixed(1)} ms to ${outcome.sef?.length} bytes · ran in ${(performance.now() - begun).toFixed(1)} ms`;
  } catch (error) {
    outcome.problems.push(...problemsOf(error));
  }
  return outcome;
}

await preload({ compiler: true }).catch(reportError);
addEventListener("message", (event: MessageEvent<Job>) => postMessage(run(event.data)));
postMessage("ready");
