import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';
import { noImportCycle } from './scripts/lint/no-import-cycle.js';

// The table in docs/architecture.md. Each of these may import those before it, and every other folder may import all.
const BASE = ['common', 'jws', 'telemetry', 'http'];
const MAY_IMPORT = {
  mandate: [],
  approval: ['mandate'],
  did: [],
  pki: [],
  store: [],
  outbound: [],
  eidas: ['pki'],
  credential: ['mandate', 'did', 'pki', 'eidas'],
  presentation: ['credential', 'did', 'mandate'],
  receipt: ['approval', 'presentation', 'credential', 'eidas', 'pki', 'did', 'mandate'],
  issuing: ['presentation', 'credential', 'pki', 'did', 'mandate'],
  quota: ['mandate', 'store'],
  session: ['approval', 'credential', 'did', 'mandate', 'store', 'quota'],
  tokens: ['approval', 'session', 'did', 'mandate', 'store', 'quota'],
  backchannel: ['tokens', 'session', 'store', 'quota'],
  revalidation: ['backchannel', 'session', 'credential', 'store', 'quota'],
  pages: ['approval', 'receipt', 'presentation'],
  login: ['tokens', 'quota', 'approval', 'receipt', 'pages', 'presentation', 'session', 'mandate', 'store'],
  oidc: [
    'revalidation',
    'tokens',
    'quota',
    'approval',
    'receipt',
    'login',
    'pages',
    'presentation',
    'session',
    'did',
    'mandate',
    'store',
  ],
  gate: ['tokens', 'quota', 'session', 'mandate'],
  sites: ['revalidation', 'tokens', 'gate', 'oidc', 'login', 'pages', 'session', 'credential', 'mandate'],
  client: ['did'],
};
const ALL = [...BASE, ...Object.keys(MAY_IMPORT), 'config', 'server', 'sandbox', 'demo', 'cli'];
const ALLOWED = [
  ...BASE.map((folder, index) => [folder, BASE.slice(0, index)]),
  ...Object.entries(MAY_IMPORT).map(([folder, others]) => [folder, [...BASE, ...others]]),
];

const importsPointOneWay = ALLOWED.map(([folder, allowed]) => {
  const barred = ALL.filter((other) => ![folder, ...allowed].includes(other));
  const pattern = {
    regex: `^(\\.\\./)+((${barred.join('|')})/|(app|index|receipts|start|verifier)\\.js$)`,
    message: `src/${folder} may import only: ${allowed.join(', ') || 'itself'}.`,
  };
  return { files: [`src/${folder}/**/*.ts`], rules: { 'no-restricted-imports': ['error', { patterns: [pattern] }] } };
});

const configIgnoresSandbox = {
  files: ['src/config/**/*.ts'],
  rules: { 'no-restricted-imports': ['error', { patterns: [{ regex: '^(\\.\\./)+(sandbox|demo|cli)/' }] }] },
};

export default defineConfig(
  { ignores: ['dist', 'coverage', '.ci/tools', '**/node_modules'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { curly: ['error', 'multi-line'], eqeqeq: ['error', 'smart'] } },
  { files: ['src/**/assets/*.js', 'test/{pages,demo}/**'], languageOptions: { globals: globals.browser } },
  {
    files: ['src/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    plugins: { local: { rules: { 'no-import-cycle': noImportCycle } } },
    rules: {
      'local/no-import-cycle': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
    },
  },
  // A schema's type is inferred from it; writing it out would repeat every key.
  { files: ['src/config/*.ts'], rules: { '@typescript-eslint/explicit-function-return-type': 'off' } },
  {
    files: ['test/**/*.ts'],
    extends: [ts.configs.recommended],
    languageOptions: { globals: globals.jest },
  },
  {
    files: ['**/*.ts'],
    rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }] },
  },
  importsPointOneWay,
  configIgnoresSandbox,
  {
    ignores: ['src/jws/key-pair.ts'],
    rules: {
      'no-restricted-syntax': [
        'error',
        { selector: "Identifier[name='generateKeyPairSync']", message: 'It can hang Node.js 20: use createKeyPair.' },
      ],
    },
  },
);
