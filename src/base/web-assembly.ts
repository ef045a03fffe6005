// The little of WebAssembly that is used. Node's types leave it out, and under `--jitless` it is absent.

export const WASM_PAGE = 65_536;

export interface WasmMemory {
  readonly buffer: SharedArrayBuffer;
}

interface Wasm {
  Memory: new (limits: { initial: number; maximum: number; shared: true }) => WasmMemory;
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { readonly exports: Record<string, unknown> };
}

export const wasm = (globalThis as { WebAssembly?: Wasm }).WebAssembly as Wasm;

/** The size of a slab. It is one page short of the most, so that the address after any array fits in 32 bits. */
export const SLAB_PAGES = 65_535;
