import { fileURLToPath } from 'node:url';
import { MAY_DEFINE } from './announce.ts';

interface WebpackConfig {
  module: { rules: unknown[] };
}

/** What this changes of a Next.js configuration. */
interface Config {
  serverExternalPackages?: string[];
  turbopack?: { rules?: Record<string, unknown> };
  webpack?: ((config: WebpackConfig, context: { isServer: boolean }) => WebpackConfig) | null;
}

const LOADER = fileURLToPath(new URL('next-loader.js', import.meta.url));
const SCRIPTS = '*.{ts,tsx,mts,js,mjs}';

/**
 * Lets server code define tasks, in `next dev` and in builds.
 *
 * @example
 * export default withUntied({ reactStrictMode: true });
 */
export function withUntied<Given extends object>(given: Given = {} as Given): Given {
  if (typeof given !== 'object' || given === null)
    throw new TypeError('withUntied needs the configuration as an object. In a function, wrap what that returns.');
  const { serverExternalPackages = [], turbopack, webpack } = given as Config;
  const rule = { condition: { all: ['node', { not: 'foreign' }, { content: MAY_DEFINE }] }, loaders: [LOADER] };
  const added: Config = {
    serverExternalPackages: [...serverExternalPackages, 'untied'],
    turbopack: {
      ...turbopack,
      rules: { ...turbopack?.rules, [SCRIPTS]: [turbopack?.rules?.[SCRIPTS] ?? [], rule].flat() },
    },
    webpack(config, context) {
      if (context.isServer)
        config.module.rules.push({ test: /\.(m?[jt]s|tsx)$/, exclude: /node_modules/, enforce: 'pre', loader: LOADER });
      return webpack ? webpack(config, context) : config;
    },
  };
  return { ...given, ...added };
}
