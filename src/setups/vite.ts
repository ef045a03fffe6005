import { announceDefinitions } from './announce.ts';

/** As much of Vite's type as this needs, so that Vite need not be installed. */
interface Plugin {
  readonly name: string;
  readonly enforce: 'pre';
  config(): { ssr: { external: string[] } };
  configResolved(config: { root: string }): void;
  transform(code: string, id: string, options?: { ssr?: boolean }): { code: string; map: null } | undefined;
}

/**
 * Lets server code define tasks, in Vite's dev server and in its builds.
 *
 * @example
 * export default defineConfig({ plugins: [untied()] });
 */
export default function untied(): Plugin {
  let root = process.cwd();
  return {
    name: 'untied',
    enforce: 'pre',
    config: () => ({ ssr: { external: ['untied'] } }),
    configResolved(config) {
      root = config.root;
    },
    transform(given, id, options) {
      const code = options?.ssr ? announceDefinitions(given, id, root) : undefined;
      return code === undefined ? undefined : { code, map: null };
    },
  };
}
