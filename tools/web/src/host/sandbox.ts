/** Where a stylesheet that is not trusted may read and write: folders in Node, and folders of URLs elsewhere. */

import { usageError, XError } from "../error.js";
import { fileUri, isNode, listFiles, realUri } from "./files.js";
import { readSync, resolve, type Resource } from "./system.js";

const OUTSIDE = "it is outside the folders that the sandbox allows";

/** What a server may take for a step up or across, though a URL parser does not. */
const HIDDEN_STEP = /%2f|%5c|%25(2e|2f|5c)|\/(\.|%2e){2}[;%]/i;

export class Sandbox {
  private constructor(
    private readonly roots: readonly string[],
    /** What the caller has named, such as the source. Nothing under it is allowed for that. */
    private readonly named: readonly string[],
  ) {}

  /** The sandbox that the option of this name asks for. */
  static of(option: unknown): Sandbox | undefined {
    if (option === undefined) return undefined;
    const isRoot = (it: unknown): it is string | URL => (typeof it === "string" && it !== "") || it instanceof URL;
    if (Array.isArray(option) && option.every(isRoot)) return new Sandbox(option.map(rootUri), []);
    throw usageError("the option sandbox must be an array of the files and folders that may be read, or [] for none");
  }

  /** This sandbox, in which these URIs may be read too. */
  naming(...uris: (string | undefined)[]): Sandbox {
    return new Sandbox(this.roots, [...this.named, ...uris.filter((uri) => uri !== undefined)]);
  }

  read(uri: string): Resource {
    if (this.named.some((named) => reaches(uri, named, false))) return readSync(uri);
    this.#admit(uri);
    const resource = readSync(uri);
    // A server may have redirected the request.
    if (resource.uri !== undefined && resource.uri !== uri) this.#admit(resource.uri);
    return resource;
  }

  list(folder: string, recursive: boolean): string[] {
    this.#admit(folder);
    return listFiles(folder, recursive).filter((uri) => this.#allows(uri));
  }

  #allows(uri: string): boolean {
    return this.roots.some((root) => reaches(uri, root, true));
  }

  /** The refusal is the same whether or not the file exists. */
  #admit(uri: string): void {
    if (!this.#allows(uri)) throw new Error(OUTSIDE);
  }
}

/** Refuses a secondary result that does not lie under the folder of the principal one. */
export function admitResult(uri: string, principal: string | undefined): void {
  if (principal !== undefined && URL.canParse(".", principal) && reaches(uri, resolve(".", principal), true)) return;
  const error = new XError(`cannot write ${uri}: ${OUTSIDE}`, "FLNG0021");
  error.hint = "in the sandbox, results go under the folder of baseOutputURI";
  throw error;
}

/** The error for what only a trusted stylesheet may do. */
export function refusal(what: string): XError {
  return new XError(`the sandbox does not allow ${what}`, "FLNG0006");
}

function rootUri(root: string | URL): string {
  if (!isNode) return resolve(root);
  if (typeof root === "string" && !/^(file:|[a-z][a-z\d+.-]+:\/\/)/i.test(root)) return fileUri(root);
  const uri = resolve(root);
  if (uri.startsWith("file:")) return uri;
  throw usageError(`in Node the option sandbox takes only files and folders, not ${uri}`);
}

/** Whether a URI leads to the same place as `root`, or with `orBelow` to a place under it. */
function reaches(uri: string, root: string, orBelow: boolean): boolean {
  try {
    const [url, base] = [new URL(uri), new URL(root)];
    // Even to look at a file of another host may use the network.
    if (url.protocol !== base.protocol || url.host !== base.host) return false;
    if (isNode && url.protocol === "file:") return isAt(realUri(url.href), realUri(base.href), orBelow);
    if (!orBelow) return url.pathname === base.pathname && url.search === base.search;
    return !HIDDEN_STEP.test(url.pathname) && isAt(url.pathname, base.pathname, true);
  } catch {
    return false;
  }
}

function isAt(place: string, root: string, orBelow: boolean): boolean {
  return place === root || (orBelow && place.startsWith(root.replace(/\/?$/, "/")));
}
