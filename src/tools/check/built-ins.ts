// Makes the other functions of JavaScript and Node that take typed arrays tell what they do to a view.
import crypto from 'node:crypto';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import zlib from 'node:zlib';
import type { AccessKind } from '../serial/memory.ts';
import { place } from './place.ts';
import { after, replace } from './replace.ts';
import { touch, touchAll, touchRange, windowOf } from './views.ts';

/** On a view these are ordinary accesses: they are not atomic across nodes. */
function watchAtomics(): void {
  for (const name of ['load', 'store', 'add', 'sub', 'and', 'or', 'xor', 'exchange', 'compareExchange']) {
    after(Atomics, name, (_self, site, [array, index]) => {
      const window = windowOf(array);
      if (window !== undefined && name !== 'store') touch(window, index, site, 'read', false);
      if (window !== undefined && name !== 'load') touch(window, index, site, 'write', false);
    });
  }
}

function watchDataViews(): void {
  for (const name of Object.getOwnPropertyNames(DataView.prototype)) {
    const [, verb, bits] = /^(get|set)\D+(\d+)$/.exec(name) ?? [];
    if (verb === undefined) continue;
    after(DataView.prototype, name, (self, site, [at]) => {
      const window = windowOf(self);
      if (window !== undefined) touchRange(window, at, at + Number(bits) / 8, site, verb === 'get' ? 'read' : 'write');
    });
  }
}

/** These take whole arrays. */
function watchLibrary(): void {
  const users: [holder: object, names: string, kind: AccessKind][] = [
    [globalThis, 'structuredClone', 'read'],
    [JSON, 'stringify', 'read'],
    [Object, 'values entries', 'read'],
    [Buffer, 'from compare', 'read'],
    [TextDecoder.prototype, 'decode', 'read'],
    [crypto.Hash.prototype, 'update', 'read'],
    [crypto.Hmac.prototype, 'update', 'read'],
    [zlib, 'deflateSync inflateSync gzipSync gunzipSync', 'read'],
    [fs, 'writeFileSync appendFileSync', 'read'],
    [fs.promises, 'writeFile appendFile', 'read'],
    [crypto, 'randomFillSync', 'write'],
  ];
  for (const [holder, names, kind] of users) {
    for (const name of names.split(' ')) {
      after(holder, name, (_self, site, args) => {
        for (const value of args) touchAll(value, site, kind);
      });
    }
  }
}

/** `(view, offset, ...)` or `(view, { offset })`, in bytes. */
function touchBytes([array, from]: unknown[], bytes: number, site: string, kind: AccessKind): void {
  const window = windowOf(array);
  if (window === undefined) return;
  const offset = typeof from === 'number' ? from : ((from as { offset?: number } | undefined)?.offset ?? 0);
  const size = (array as Uint8Array).BYTES_PER_ELEMENT ?? 1;
  touchRange(window, Math.floor(offset / size), Math.ceil((offset + bytes) / size), site, kind);
}

function watchFiles(): void {
  after(fs, 'readSync', (_self, site, args, bytes) => touchBytes(args.slice(1), bytes, site, 'write'));
  after(fs, 'writeSync', (_self, site, args, bytes) => touchBytes(args.slice(1), bytes, site, 'read'));
  const watchMethod = (file: object, name: string, count: string, kind: AccessKind): void =>
    replace(file, name, (original) => async (...args: unknown[]) => {
      const { site } = place;
      const result = (await original.apply(file, args)) as Record<string, number>;
      touchBytes(args, result[count], site, kind);
      return result;
    });
  replace(fs.promises, 'open', (open) => async (...args: unknown[]) => {
    const file = (await open(...args)) as object;
    watchMethod(file, 'read', 'bytesRead', 'write');
    watchMethod(file, 'write', 'bytesWritten', 'read');
    return file;
  });
}

export function watchBuiltIns(): void {
  watchAtomics();
  watchDataViews();
  watchLibrary();
  watchFiles();
  syncBuiltinESMExports();
}
