// How a definition travels. One is in every stolen frame and every root task, so it is a single number.
import { Definition, Lifted } from '../coroutine/definition.ts';
import { EXTENSION, type Packing, registerExtension, TAGS, type Unpacking } from '../values/extension.ts';
import {
  definitionIn,
  findInternalTask,
  INTERNAL,
  internalNames,
  type ModuleRecord,
  Registered,
  UNKNOWN_LINE,
} from './registry.ts';

/** The name of an internal task, or as digits from the highest: need, line, kind, index. */
export type Reference = string | number;

const INDEXES = 2 ** 16;
/** Generator or not. A transpiler may have made a plain function of an async one, for one thread only. */
const KINDS = 2;
const LINES = 2 ** 16;
const NEEDS = 2 ** 19;

export function referTo(definition: Definition, packing: Packing): Reference {
  if (!(definition instanceof Registered)) return packing.refuse('a task that no module defines');
  if (definition.module === INTERNAL) return internalNames.get(definition) as string;
  const need = packing.need('module', definition.module);
  if (need >= NEEDS || Math.abs(definition.index) >= INDEXES / 2) return packing.refuse('one task too many');
  const check = (need * LINES + (definition.line % LINES)) * KINDS + kindOf(definition);
  return check * INDEXES + (definition.index + INDEXES / 2);
}

export function resolveReference(reference: Reference, { provided }: Unpacking): Registered {
  if (typeof reference === 'string') return findInternalTask(reference) ?? refuseUnknown(reference);
  const check = Math.floor(reference / INDEXES);
  const index = reference - check * INDEXES - INDEXES / 2;
  const place = Math.floor(check / KINDS);
  const line = place % LINES;
  const module = provided[Math.floor(place / LINES)] as ModuleRecord | undefined;
  if (module?.tasks === undefined) return refuseUnknown(reference);
  const definition = definitionIn(module, index);
  if (definition !== undefined && kindOf(definition) === check % KINDS && isOnLine(definition, line)) return definition;
  throw numberedDifferently(module, line);
}

function kindOf({ kind }: Definition): number {
  return kind === 'generator' ? 1 : 0;
}

function isOnLine(definition: Registered, line: number): boolean {
  return definition.line % LINES === line || line === UNKNOWN_LINE || definition.line === UNKNOWN_LINE;
}

function refuseUnknown(reference: Reference): never {
  throw new Error(`A value refers to a task that this thread does not have (${reference}).`);
}

function numberedDifferently(module: ModuleRecord, line: number): Error {
  const place = line === UNKNOWN_LINE ? module.path : `${module.path}:${line}`;
  return new Error(
    `A task of ${place} cannot be found on another thread, because the module did not make the same task() calls ` +
      'there. Call task() unconditionally at the top level: not under "if (isMain)" or any other condition.',
  );
}

const definitionExtension = registerExtension<Definition, Reference>({
  tag: TAGS.definition,
  pack: referTo,
  unpack: resolveReference,
});

const liftedExtension = registerExtension<Lifted, [Reference, unknown[], readonly string[]]>({
  tag: TAGS.lifted,
  pack: (lifted, packing) => [referTo(lifted.definition, packing), lifted.captured, lifted.names],
  unpack: ([reference, captured, names], unpacking) =>
    new Lifted(resolveReference(reference, unpacking), captured, names),
});

Object.defineProperty(Definition.prototype, EXTENSION, { value: definitionExtension });
Object.defineProperty(Lifted.prototype, EXTENSION, { value: liftedExtension });
