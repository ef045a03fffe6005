// The little of koffi that is used. It is an optional dependency, so its own types may be absent at build time.
import { createRequire } from 'node:module';
import { withoutBeingEnded } from './ending-gate.ts';

type Argument = number | bigint | string | ArrayBufferView | null;
export type NativeFunction<Result = number> = (...args: Argument[]) => Result;

export interface NativeLibrary {
  func<Result = number>(name: string, result: string, parameters: string[]): NativeFunction<Result>;
  symbol(name: string): bigint;
}

export interface Koffi {
  load(path: string | null, options?: { global: boolean }): NativeLibrary;
  address(bytes: Uint8Array): bigint;
  view(address: bigint, length: number): ArrayBuffer;
}

/** koffi aborts the process if its thread is ended while it makes an object. A call of a C function makes none. */
export function loadKoffi(): Koffi {
  const koffi: Koffi = withoutBeingEnded(() => createRequire(import.meta.url)('koffi'));
  return {
    load(...request) {
      const library = withoutBeingEnded(() => koffi.load(...request));
      return {
        func: (name, result, parameters) => withoutBeingEnded(() => library.func(name, result, parameters)),
        symbol: (name) => withoutBeingEnded(() => library.symbol(name)),
      };
    },
    address: (bytes) => koffi.address(bytes),
    view: (address, length) => withoutBeingEnded(() => koffi.view(address, length)),
  };
}
