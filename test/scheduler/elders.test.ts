import { expect, test } from 'vitest';
import { Place } from '../../src/scheduler/fibers/fiber.ts';
import { Elders } from '../../src/scheduler/turns/elders.ts';
import { Lanes } from '../../src/scheduler/turns/lanes.ts';

const child = (name, owner, place = Place.here) => ({ name, owner, place, isUnstarted: place !== Place.away });
const started = (name, owner) => ({ name, owner, place: Place.here, isUnstarted: false });
const namesOf = (entries) => entries.map(({ name }) => name).join(' ');

test('elders go to the top, the outermost first, each batch in its own order', () => {
  const [outer, inner] = [{}, {}];
  const entries = [started('base'), child('a2', outer), child('a1', outer), child('b', outer), started('c', outer)];
  entries.push(child('d', inner), started('e', inner));
  const elders = new Elders();
  for (const index of [2, 3, 5]) elders.noteCovered(entries[index], entries[index].owner);
  expect(namesOf(elders.inSerialOrder(entries))).toBe('base c e d b a2 a1');
});

test('an elder is found under one that was stolen', () => {
  const parent = {};
  const entries = [child('tied', parent), child('stolen', parent, Place.away), started('younger', parent)];
  const elders = new Elders();
  elders.noteCovered(entries[1], parent);
  expect(namesOf(elders.inSerialOrder(entries))).toBe('younger tied stolen');
});

test('the rest of a batch stays under its first child once that has started', () => {
  const parent = {};
  const [second, first] = [child('second', parent), child('first', parent)];
  const elders = new Elders();
  elders.noteCovered(first, parent);
  elders.noteRemoved(first);
  expect(elders.areCovered).toBe(false);
  expect(namesOf(elders.inSerialOrder([second, started('first', parent)]))).toBe('second first');
});

test('the next entry of a lane is found past those of other lanes', () => {
  const lanes = new Lanes();
  const below = [7, 7, 8, 9, 7, 7, 8].map((lane, index) => {
    lanes.add(index, lane);
    return lanes.findBelow(index);
  });
  expect(below).toEqual([-1, 0, -1, -1, 1, 4, 2]);
  expect(Object.fromEntries(lanes.divide([...'abcdefg']))).toEqual({ 7: [...'abef'], 8: [...'cg'], 9: ['d'] });
});
