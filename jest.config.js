import { availableParallelism } from 'node:os';

export default {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  testEnvironment: '<rootDir>/test/support/environment.js',
  extensionsToTreatAsEsm: ['.ts'],
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2022', parser: { syntax: 'typescript' } } }] },
  resolver: '<rootDir>/test/support/resolver.cjs',
  testTimeout: 60_000,
  // Tests spend about half of their time waiting for servers.
  maxWorkers: Math.min(2 * availableParallelism(), 6),
  // Modules loaded through node:vm are never freed.
  workerIdleMemoryLimit: '1GB',
};
