/** Runs one case through the package's public API, by way of SEF bytes. */

import assert from "node:assert/strict";

import type { Resource, Stylesheet, TransformOptions, XdmNode } from "flong";

import { flong } from "../test/support.js";
import { evaluate, expand, get, isYes, named, readFile, resolve } from "./catalog.js";

/** The principal result has the empty URI. */
export type Outputs = Record<string, unknown>;

/** Gives what `work` gave or threw the first time. */
function once<T>(work: () => T): () => T {
  let outcome: { value: T } | { error: unknown } | undefined;
  return () => {
    try {
      outcome ??= { value: work() };
    } catch (error) {
      outcome = { error };
    }
    if ("error" in outcome) throw outcome.error;
    return outcome.value;
  };
}

export class Case {
  readonly messages: XdmNode[] = [];
  warnings = 0;
  readonly output: XdmNode | undefined;
  readonly outputUri: string | undefined;
  readonly items = once(() => this.#transform(get(this.output, "tree") === "no" ? "raw" : "document"));
  readonly serialized = once(() => this.#transform("serialized"));
  readonly #stylesheet = once(() => this.#compile());
  readonly #test: XdmNode;

  constructor(
    readonly element: XdmNode,
    private readonly environment: XdmNode | undefined,
  ) {
    this.#test = named(element, "test")[0] as XdmNode;
    this.output = named(this.#test, "output")[0];
    const file = get(this.output, "file") ?? `results/${get(element, "name")}.xml`;
    this.outputUri = file === "#absent" ? undefined : resolve(element, file);
  }

  get #modules(): XdmNode[] {
    return [this.#test, this.environment].flatMap((parent) => named(parent, "stylesheet", "package"));
  }

  get #common(): TransformOptions {
    const libraries = this.#modules.filter((it) => it.localName === "package" && get(it, "role") === "secondary");
    const packages = libraries.map((it) => ({
      location: resolve(it, get(it, "file")),
      name: get(it, "uri"),
      version: get(it, "package-version"),
    }));
    return { packages, externalEntities: true, resolver: (uri) => this.#resource(uri) };
  }

  #resource(uri: string): Resource | undefined {
    const members = named(this.environment, "collection").flatMap((collection) => named(collection, "source"));
    const all = [...named(this.environment, "source", "resource"), ...members];
    const defined = all.find((it) => it.hasAttribute("uri") && resolve(it, get(it, "uri")) === uri);
    if (!defined) return undefined;
    const [content, file] = [named(defined, "content")[0], resolve(defined, get(defined, "file"))];
    const bytes = content ? Buffer.from(content.textContent.trim()) : readFile(file);
    return { bytes, uri: !content && uri.startsWith("file:") ? file : uri, encoding: get(defined, "encoding") };
  }

  #params(params: XdmNode[]): Record<string, unknown> {
    return Object.fromEntries(
      params.map((it) => [expand(it, get(it, "name")), evaluate(it, get(it, "select") ?? "()")]),
    );
  }

  #globals(areStatic: boolean): Record<string, unknown> {
    const all = [this.environment, this.#test].flatMap((parent) => named(parent, "param"));
    return this.#params(all.filter((param) => isYes(param, "static") === areStatic));
  }

  #compile(): Stylesheet {
    const principal = this.#modules.find((module) => get(module, "role") !== "secondary");
    const module =
      principal ??
      named(this.environment, "source").find((it) => it.hasAttribute("defines-stylesheet")) ??
      assert.fail("the case has no stylesheet");
    const dependencies = [this.element, this.element.parentNode ?? undefined].flatMap((it) =>
      named(it, "dependencies"),
    );
    const assertions = get(dependencies.flatMap((it) => named(it, "enable_assertions"))[0], "satisfied") !== "false";
    const source = {
      [principal ? "stylesheetLocation" : "stylesheetAssociatedWith"]: resolve(module, get(module, "file")),
    };
    return flong.compile({ ...this.#common, ...source, staticParams: this.#globals(true), assertions });
  }

  /** The options that name the document of a `source` element. */
  #document(source: XdmNode | undefined): TransformOptions {
    const [reference, content] = [get(source, "uri") ?? get(source, "file"), named(source, "content")[0]];
    if (source && reference !== undefined) return { sourceLocation: resolve(source, reference) };
    return content ? { sourceText: content.textContent.trim(), sourceBaseURI: content.baseURI } : {};
  }

  /** The value of a `source` element, apart from any transformation. */
  #value(source: XdmNode): unknown[] {
    const { sourceLocation: uri, sourceText: text } = this.#document(source);
    const [document] = evaluate(source, "doc($uri), parse-xml($text)", null, {
      ...this.#common,
      params: { uri, text },
    });
    return evaluate(source, get(source, "select") ?? ".", document);
  }

  #start(): TransformOptions {
    const source = named(this.environment, "source").find((it) => get(it, "role") === ".");
    const [selected] = source?.hasAttribute("select") ? this.#value(source) : [];
    const input =
      selected === undefined ? this.#document(source) : { globalContextItem: selected, initialSelection: selected };
    const start = this.#test.children.find((child) => child.localName.startsWith("initial-"));
    if (!start) {
      const hasInitial = source && /^template \S*initial-template(?! match)/m.test(this.#stylesheet().explain());
      return hasInitial ? { ...input, initialTemplate: "xsl:initial-template" } : input;
    }
    const [name, params] = [get(start, "name"), named(start, "param")];
    if (start.localName === "initial-function") {
      return {
        ...input,
        initialFunction: expand(start, name),
        functionParams: params.map((it) => evaluate(it, get(it, "select") ?? "()")),
      };
    }
    const [templateParams, tunnelParams] = [false, true].map((tunnel) =>
      this.#params(params.filter((it) => isYes(it, "tunnel") === tunnel)),
    );
    const options = { ...input, templateParams, tunnelParams };
    if (start.localName === "initial-template")
      return { ...options, initialTemplate: name ? expand(start, name) : "xsl:initial-template" };
    const select = get(start, "select");
    const initialMode = name === "#default" || !name ? undefined : expand(start, name);
    return {
      ...options,
      initialMode,
      ...(select && { initialSelection: evaluate(start, select, null, this.#common) }),
    };
  }

  #collection(uri: string): unknown {
    const uriOf = (it: XdmNode): string => (get(it, "uri") ? resolve(it, get(it, "uri")) : "");
    const collection = named(this.environment, "collection").find((it) => uriOf(it) === uri);
    return collection && named(collection, "source").flatMap((source) => this.#value(source));
  }

  #transform(destination: "raw" | "document" | "serialized"): Outputs {
    const variables = named(this.environment, "source").filter((source) => get(source, "role")?.startsWith("$"));
    const documents = variables.map((it) => [expand(it, get(it, "role")?.slice(1)), this.#value(it)] as const);
    const { principalResult, resultDocuments } = flong.transform({
      ...this.#common,
      stylesheetInternal: this.#stylesheet(),
      ...this.#start(),
      stylesheetParams: { ...this.#globals(false), ...Object.fromEntries(documents) },
      collectionFinder: (uri) => this.#collection(uri),
      deliverMessage: (message: XdmNode) => this.messages.push(message),
      baseOutputURI: this.outputUri,
      destination,
      resultForm: "xdm",
    });
    return { ...resultDocuments, "": principalResult, [this.outputUri ?? ""]: principalResult };
  }
}
