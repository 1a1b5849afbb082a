import js from '@eslint/js';
import imports, { createNodeResolver } from 'eslint-plugin-import-x';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** The rooms, from the top down. A room may import from the rows below its own, and from no other. */
const ROWS = [
  ['src/cli', 'src/testing'],
  [
    'src/tools', 'src/lambda', 'src/observe', 'src/postgres', 'src/redis', 'src/registry', 'src/index.ts',
    'src/browser.ts',
  ],
  [
    'src/app', 'src/config', 'src/guards', 'src/mcp', 'src/middleware', 'src/otel', 'src/query', 'src/rest',
    'src/storage',
  ],
  ['src/server', 'src/client', 'src/transports', 'docs-gen'],
  ['src/channel'],
  ['src/description'],
  ['src/runtime', 'src/files'],
  ['src/schema', 'src/protocol'],
];

const zones = ROWS.flatMap((row, level) => row.map((room) => ({
  target: `./${room}`,
  from: '.',
  except: [room, ...ROWS.slice(level + 1).flat(), 'node_modules'].map((path) => `./${path}`),
  message: 'See docs/architecture.md for which way imports run.',
})));

export default [
  { ignores: ['dist', '**/node_modules'] },
  js.configs.recommended,
  ...typescript.configs.recommended,
  {
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
    rules: {
      eqeqeq: ['error', 'smart'],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  { files: ['**/*.{cjs,cts}'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  {
    files: ['src/**/*.ts', 'docs-gen/**/*.ts'],
    plugins: { imports },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/parsers': { '@typescript-eslint/parser': ['.ts'] },
      'import-x/resolver-next': [createNodeResolver({ extensionAlias: { '.js': ['.ts', '.js'] } })],
    },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      'imports/no-cycle': ['error', { ignoreExternal: true }],
      'imports/no-restricted-paths': ['error', { zones }],
    },
  },
  // Each check's function is typed by the list that it stands in.
  { files: ['src/testing/*-checks.ts'], rules: { '@typescript-eslint/explicit-module-boundary-types': 'off' } },
];
