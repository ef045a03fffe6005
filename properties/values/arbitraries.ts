import fc from 'fast-check';

const codeUnits = (max) =>
  fc.array(fc.nat(max), { maxLength: 70, size: 'max' }).map((codes) => String.fromCharCode(...codes));

const primitive = fc.oneof(
  fc.constantFrom(undefined, null, true, false, -0, 223, 224, 2 ** 31, -(2 ** 31)),
  fc.integer(),
  fc.double(),
  fc.bigInt(),
  codeUnits(0xff),
  codeUnits(0xffff),
);

const key = fc.oneof(fc.constantFrom('a', 'b', '0', '7', '3000', '__proto__', 'toString', ''), codeUnits(0xffff));

const VIEWS = [Int8Array, Uint8ClampedArray, Uint16Array, Int32Array, Float32Array, BigUint64Array, DataView];

/** Each makes an empty or finished object, given the buffer that the views of one graph share. */
const maker = fc.oneof(
  { weight: 5, arbitrary: fc.constantFrom(...[Object, Array, Array, Map, Set].map((type) => () => new type())) },
  primitive.map((value) => () => Object(value)),
  fc.date({ noInvalidDate: false }).map((date) => () => new Date(date)),
  fc.constantFrom(/a\/b/gi, /\p{L}/u, /(?:)/).map((pattern) => () => new RegExp(pattern)),
  fc.constant((buffer) => buffer),
  fc.tuple(fc.constantFrom(...VIEWS), fc.nat(2), fc.nat(2)).map(
    ([type, start, length]) =>
      (buffer) =>
        new type(buffer, 8 * start, length),
  ),
);

function attach(owner, name, child) {
  if (owner instanceof Map) owner.set(name ?? child, child);
  else if (owner instanceof Set) owner.add(child);
  else if (Array.isArray(owner) && name === null) owner.push(child);
  else if ([Object.prototype, Array.prototype].includes(Object.getPrototypeOf(owner))) {
    Object.defineProperty(owner, name ?? 'c', { value: child, writable: true, enumerable: true, configurable: true });
  }
}

const edge = fc.tuple(fc.nat(), fc.option(key, { freq: 2 }), fc.oneof(fc.record({ to: fc.nat() }), primitive));

/** Objects that structuredClone keeps whole, linked at random. */
export const graph = fc
  .tuple(
    fc.array(maker, { minLength: 1, maxLength: 40, size: 'medium' }),
    fc.array(edge, { maxLength: 60, size: 'medium' }),
    fc.uint8Array({ minLength: 32, maxLength: 32 }),
  )
  .map(([makers, edges, bytes]) => {
    const { buffer } = bytes.slice();
    const objects = makers.map((make) => make(buffer));
    const pick = (index) => objects[index % objects.length];
    for (const [from, name, child] of edges) attach(pick(from), name, child?.to === undefined ? child : pick(child.to));
    return objects;
  });
