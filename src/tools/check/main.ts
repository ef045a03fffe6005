// The process in which `untied check` runs a program.
import { ownUrl } from '../../modules/own-files.ts';
import { hostProgram, startSerialRuntime } from '../serial/host.ts';
import { watchBuiltIns } from './built-ins.ts';
import { checker, finishCheck } from './checker.ts';
import { notes } from './findings.ts';
import { probe } from './probe.ts';
import { watchTypedArrays } from './typed-array-methods.ts';

Object.defineProperty(globalThis, '$untied', { value: probe });
watchTypedArrays();
watchBuiltIns();
startSerialRuntime(checker);
await hostProgram(finishCheck, ownUrl('tools/check/instrument'), (path, { message }) =>
  notes.add(`What ${path} does to views was not checked: ${message}`),
);
