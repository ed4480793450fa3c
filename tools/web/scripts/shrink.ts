/** Makes the WebAssembly modules small, with Binaryen. */

import binaryen from "binaryen";

import { bodiesOf, orderBySimilarity } from "./order.js";

const { Features, i32, i64, none } = binaryen;

/** What rustc's default target for WebAssembly uses. */
const FEATURES =
  Features.BulkMemory |
  Features.BulkMemoryOpt |
  Features.SignExt |
  Features.NontrappingFPToInt |
  Features.MutableGlobals |
  Features.Multivalue |
  Features.ReferenceTypes;

/** How many functions have an index of one byte. */
const SHORT_INDICES = 128;

/**
 * Turns each `memory.copy` into a call of one function. The call is smaller, and for the few words of a moved value
 * it is faster too, since engines leave compiled code for that instruction.
 */
function shareCopies(module: binaryen.Module): void {
  module.runPasses(["llvm-memory-copy-fill-lowering"]);
  module.setFeatures(FEATURES);
  const parameter = (index: number) => (): number => module.local.get(index, i32);
  const [to, from, size] = [parameter(0), parameter(1), parameter(2)];
  /** Copies the first and the last `count` units, which may overlap. It reads them all before it writes any. */
  const copyEnds = (unit: 1 | 4 | 8, count: number): number => {
    const load = ({ 1: "load8_u", 4: "load32_u", 8: "load" } as const)[unit];
    const store = ({ 1: "store8", 4: "store32", 8: "store" } as const)[unit];
    const address = (start: number, index: number): number =>
      module.i32.add(
        start,
        index < count
          ? module.i32.const(index * unit)
          : module.i32.sub(size(), module.i32.const((2 * count - index) * unit)),
      );
    const indices = Array.from({ length: 2 * count }, (_, index) => index);
    const fits = module.i32.le_u(
      module.i32.sub(size(), module.i32.const(unit * count)),
      module.i32.const(unit * count),
    );
    return module.if(
      fits,
      module.block(null, [
        ...indices.map((index) => module.local.set(3 + index, module.i64[load](0, 1, address(from(), index)))),
        ...indices.map((index) => module.i64[store](0, 1, address(to(), index), module.local.get(3 + index, i64))),
        module.return(),
      ]),
    );
  };
  const define = (name: string, body: number[]): void => {
    module.removeFunction(name);
    const locals = [i64, i64, i64, i64];
    module.addFunction(name, binaryen.createType([i32, i32, i32]), none, locals, module.block(null, body));
  };
  const small = [copyEnds(8, 1), copyEnds(8, 2), copyEnds(1, 2), copyEnds(4, 1), copyEnds(1, 1)];
  define("__memory_copy", [...small, module.memory.copy(to(), from(), size())]);
  define("__memory_fill", [module.memory.fill(to(), from(), size())]);
}

function unsigned(value: number): number[] {
  return value < 128 ? [value] : [(value & 127) | 128, ...unsigned(value >> 7)];
}

function counted(bytes: number[]): number[] {
  return [...unsigned(bytes.length), ...bytes];
}

/** Puts the most called functions first, and similar ones together. Binaryen is told their places as their names. */
function reorder(module: binaryen.Module): binaryen.Module {
  module.runPasses(["reorder-functions"]);
  const bytes = module.emitBinary();
  const bodies = bodiesOf(bytes);
  const imports = module.getNumFunctions() - bodies.length;
  const kept = SHORT_INDICES - imports;
  const order = orderBySimilarity(bodies.slice(kept)).map((index) => index + kept);
  const places = new Map(order.map((index, place) => [index, place + kept]));
  const text = (name: string): number[] => counted([...Buffer.from(name)]);
  const names = bodies.flatMap((_, index) => [
    ...unsigned(imports + index),
    ...text(`f${String(places.get(index) ?? index).padStart(6, "0")}`),
  ]);
  const section = [0, ...counted([...text("name"), 1, ...counted([...unsigned(bodies.length), ...names])])];
  const named = read(Buffer.concat([bytes, Buffer.from(section)]));
  named.runPasses(["reorder-functions-by-name"]);
  return named;
}

function read(bytes: Uint8Array): binaryen.Module {
  const module = binaryen.readBinary(bytes);
  module.setFeatures(FEATURES);
  return module;
}

function write(module: binaryen.Module): Uint8Array {
  module.runPasses(["strip-debug", "strip-producers", "strip-target-features"]);
  return module.emitBinary();
}

/** Only drops the names and shortens the encodings, which is quick. */
export function strip(bytes: Uint8Array): Uint8Array {
  return write(read(bytes));
}

export function shrink(bytes: Uint8Array): Uint8Array {
  const module = read(bytes);
  binaryen.setOptimizeLevel(2);
  binaryen.setShrinkLevel(2);
  binaryen.setLowMemoryUnused(true);
  binaryen.setZeroFilledMemory(true);
  // Inlining large functions makes the interpreter's frames so large that recursion gets a fifth as deep.
  binaryen.setOneCallerInlineMaxSize(20);
  module.optimize();
  shareCopies(module);
  // Alignment is only a hint, and one value of it compresses best.
  module.runPasses(["dealign"]);
  return write(reorder(module));
}
