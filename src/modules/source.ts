import { readFileSync } from 'node:fs';
import { attempt } from './attempt.ts';

/** With no byte-order mark and with LF line ends. */
export function normalised(text: string): string {
  return text.replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n');
}

/** A file's normalised text, however it was saved. */
export function readSource(path: string): string {
  return normalised(decodeText(readFileSync(path)));
}

export function readSourceIfAny(path: string): string | undefined {
  return attempt(() => readSource(path));
}

function decodeText(bytes: Buffer): string {
  const mark = bytes.toString('hex', 0, 2);
  if (mark === 'fffe') return new TextDecoder('utf-16le').decode(bytes);
  if (mark === 'feff') return new TextDecoder('utf-16be').decode(bytes);
  return bytes.toString('utf8');
}

/** FNV-1a. It tells versions of one file apart, and spares every start the loading of node:crypto. */
export function contentHash(text: string): string {
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return (hash >>> 0).toString(36);
}

export function isTypeScript(path: string): boolean {
  return /\.([cm]?ts|tsx)$/.test(path);
}

/** A file with no extension, as commands often are, is JavaScript. */
export function isScript(path: string): boolean {
  return /(\.([cm]?[jt]s|tsx)|[\\/][^.\\/]+)$/.test(path);
}
