import { cpSync, existsSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { projectRoot, runCommand } from '../support/run.ts';

const SOURCES = [
  '.gitignore',
  '.npmrc',
  'README.md',
  'package.json',
  'package-lock.json',
  'tsconfig.json',
  'scripts',
  'src',
];
const INSTALL_TIME = 600_000;

/** What `npm test` and vitest put in the environment would steer the user's own npm and vitest. */
export const USER_ENV = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => /^(VITEST|npm_package_|npm_lifecycle_|npm_config_local_prefix$)/.test(name))
    .map((name) => [name, undefined]),
);

export async function succeed(cwd, command, ...args) {
  const { code, stdout, stderr } = await runCommand(command, args, { cwd, env: USER_ENV, timeout: INSTALL_TIME });
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} failed:\n${stdout}${stderr}`);
  return stdout;
}

/** Packing builds, so it works on a copy: other tests are running the checkout's dist. */
function copySources(folder) {
  for (const name of SOURCES.filter((source) => existsSync(join(projectRoot, source)))) {
    cpSync(join(projectRoot, name), join(folder, name), { recursive: true });
  }
}

export async function packedSpecifier(folder) {
  copySources(folder);
  symlinkSync(join(projectRoot, 'node_modules'), join(folder, 'node_modules'));
  await succeed(folder, 'npm', 'pack');
  return join(
    folder,
    readdirSync(folder).find((name) => name.endsWith('.tgz')),
  );
}

export async function gitSpecifier(folder) {
  copySources(folder);
  const git = (...args) => succeed(folder, 'git', '-c', 'user.name=test', '-c', 'user.email=test@localhost', ...args);
  await git('init');
  await git('add', '.');
  await git('commit', '--no-verify', '--no-gpg-sign', '-m', 'Copy the sources');
  return `git+${pathToFileURL(folder)}`;
}

/** Installs the package in a user's project, beside a copy of the examples. */
export async function install(project, specifier) {
  await succeed(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', specifier);
  cpSync(join(projectRoot, 'examples'), join(project, 'examples'), { recursive: true });
  cpSync(join(projectRoot, 'test/setups/fixtures'), project, { recursive: true });
}
