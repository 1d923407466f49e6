import all from './jest.config.js';

// For each folder that says yes or no, the suites that take a second or two and need no outside tool or data.
const SUITES = {
  approval: 'flow',
  credential: 'dates holder issuer reading sd-jwt signature status-login',
  eidas: 'list-parsing trust-level',
  gate: 'forward-auth rules sessions',
  jws: 'compact',
  login: 'flow',
  mandate: 'delegation standing',
  oidc: 'authorize client-auth code machines refresh resources',
  outbound: 'addresses',
  pki: 'paths status-scope',
  presentation: 'answer proof',
  receipt: 'endpoint',
  revalidation: 'mandate-changes',
  sites: 'guard',
  tokens: 'dpop tokens',
};

export default {
  ...all,
  testMatch: Object.entries(SUITES).flatMap(([folder, names]) =>
    names.split(' ').map((name) => `<rootDir>/test/${folder}/${name}.test.ts`),
  ),
};
