import type { Flag } from './command.ts';

type Value<T> = NonNullable<Flag<T>['value']>;

const UNIT_PREFIXES = ['', 'k', 'm', 'g', 't'];

export function wholeNumber(placeholder: string, least: number): Value<number> {
  return {
    placeholder,
    expected: `a whole number from ${least} up`,
    parse: (text) => (/^\d{1,15}$/.test(text) && Number(text) >= least ? Number(text) : undefined),
  };
}

export function text(placeholder: string): Value<string> {
  return { placeholder, expected: placeholder, parse: (given) => (given.startsWith('-') ? undefined : given) };
}

export function oneOf<T extends string>(...choices: T[]): Value<T> {
  return {
    placeholder: choices.join('|'),
    expected: choices.join(' or '),
    parse: (given) => choices.find((choice) => choice === given),
  };
}

export const seconds: Value<number> = {
  placeholder: 'SECONDS',
  expected: 'a number of seconds above 0',
  parse: (given) => (/^\d*\.?\d+$/.test(given) && Number(given) > 0 ? Number(given) : undefined),
};

/** KB, MB and so on count in thousands. KiB, and K alone, count in 1024s. */
export const byteSize: Value<number> = {
  placeholder: 'SIZE',
  expected: 'a size such as 64MiB or 2GiB',
  parse(given) {
    const [, amount, prefix, suffix] = /^(\d*\.?\d+) ?([kmgt]?)(ib|b|)$/.exec(given.toLowerCase()) ?? [];
    const bytes = Math.round(Number(amount) * (suffix === 'b' ? 1000 : 1024) ** UNIT_PREFIXES.indexOf(prefix));
    return bytes > 0 ? bytes : undefined;
  },
};
