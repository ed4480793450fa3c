/** The error that everything in this package throws. */

const W3C = "http://www.w3.org/2005/xqt-errors";
const FLONG = "urn:flong:errors";

/** One static error or warning. */
export interface Diagnostic {
  severity: "error" | "warning";
  code: string;
  message: string;
  hint: string | undefined;
  /** The URI of the stylesheet module. */
  module: string;
  /** Counted from 1. Zero when unknown. */
  line: number;
  column: number;
  /** The whole report, with an excerpt of the source. */
  report: string;
}

export class XError extends Error {
  override name = "XError";
  /** A code of the W3C's or of flong's, such as `XPTY0004`. Any other is written `Q{uri}local`. */
  readonly code: string;
  hint: string | undefined;
  /** The URI of the stylesheet module or the document at fault. */
  xsltModule: string | undefined;
  xsltLineNr: number | undefined;
  xsltColumnNr: number | undefined;
  /** The templates and functions that were running, innermost first. */
  xsltStack: string[] = [];
  /** The third argument of `fn:error`, or the content of a terminating message. */
  errorObject: unknown;
  /** After a failed compilation, everything that was found wrong. */
  diagnostics: Diagnostic[] = [];

  constructor(message: string, code = "FORG0001", options?: ErrorOptions) {
    super(message, options);
    const [, uri, local] = /^Q\{(.*)\}(?:.*:)?(.*)$/.exec(code) ?? [];
    this.code = local === undefined ? code : uri === W3C || uri === FLONG ? local : `Q{${uri}}${local}`;
  }

  /** @internal The code as `Q{uri}prefix:local`. */
  get qualifiedCode(): string {
    if (this.code.startsWith("Q{")) return this.code;
    return this.code.startsWith("FLNG") ? `Q{${FLONG}}flong:${this.code}` : `Q{${W3C}}err:${this.code}`;
  }

  override toString(): string {
    const place = this.xsltModule && [this.xsltModule, this.xsltLineNr, this.xsltColumnNr].filter(Boolean).join(":");
    const lines = [`error[${this.code}]: ${this.message}`, place && `  --> ${place}`];
    return [...lines, this.hint && `  = hint: ${this.hint}`].filter(Boolean).join("\n");
  }
}

/** An exception of JavaScript's own becomes FLNG0003, which `xsl:try` can catch. */
export function asXError(thrown: unknown): XError {
  if (thrown instanceof XError) return thrown;
  return new XError(thrown instanceof Error ? thrown.message : String(thrown), "FLNG0003", { cause: thrown });
}

/** The error for a call of this package's API that makes no sense. */
export function usageError(message: string): XError {
  return new XError(message, "FLNG0004");
}
