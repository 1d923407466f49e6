// The people, mandates, clients and rules of the model test, as plain data. Times are in seconds.

export const SECONDS = { session: 1800, accessToken: 600, code: 60, statusCache: 60, recheck: 60, grace: 120 };

export const COMPANIES = { goodair: 'VATES-B00000017', bluesea: 'VATES-B00000025' };

/** The members of a power that the operator's apps enforce. */
export const POWER_EXTENSIONS = ['region'];

export const API = 'https://api.example.test';
const AUDITOR = 'learcredential.employee.auditor.1';

const offering = (action, more = {}) => ({ function: 'ProductOffering', action, ...more });
const ONBOARDING = { function: 'Onboarding', action: ['Execute'] };

/** `holder` names a key. `powers` are laid over `{ type: 'Domain', domain: ['DOME'] }`. */
export const MANDATES = {
  manager: { company: 'goodair', holder: 'ana', powers: [offering(['Create', 'Delete'])] },
  clerk: { company: 'goodair', holder: 'luis', powers: [offering(['Create'])], format: 'dc+sd-jwt' },
  auditor: {
    company: 'goodair',
    holder: 'eva',
    powers: [ONBOARDING, offering(['Delete'], { region: 'EU' })],
    types: [AUDITOR],
  },
  // The manager signs this one herself, and writes a type that her own mandate lacks.
  delegate: { company: 'goodair', holder: 'dan', powers: [offering(['Create'])], parent: 'manager', types: [AUDITOR] },
  buyer: {
    company: 'goodair',
    holder: 'iris',
    powers: [offering(['Create'], { description: 'Offers' }), offering(['Delete'], { maxAmount: 10_000 })],
  },
  // The clerk's wallet also holds a mandate of the other company.
  contractor: { company: 'bluesea', holder: 'luis', powers: [offering(['Create', 'Delete'])], lastsSeconds: 1200 },
  supplier: {
    company: 'bluesea',
    holder: 'omar',
    powers: [
      offering(['Create'], { type: 'Organization', domain: ['VATES-B00000099'] }),
      offering(['Delete'], { type: 'Invented' }),
      offering(['Create', 'Delete'], { domain: ['ports'] }),
    ],
  },
  robot: { company: 'goodair', holder: 'robot', powers: [offering(['Create'])], machine: true },
};

// The annex differs from the vault by its port alone.
const site = (name) => (name === 'annex' ? 'https://vault.example.test:8443' : `https://${name}.example.test`);

/** `audiences` are those of its tokens, or of its cookies. `needs` is an action on ProductOffering in DOME. */
export const CLIENTS = {
  shop: { kind: 'confidential', inGroup: true, audiences: [API], backChannel: true },
  billing: { kind: 'confidential', inGroup: true, audiences: [API], needs: 'Create', subject: 'member' },
  audit: { kind: 'confidential', audiences: [site('vault')], needsType: AUDITOR, subject: 'member' },
  spa: { kind: 'public', audiences: [API, site('vault')], backChannel: true },
  bound: { kind: 'public', inGroup: true, audiences: [API], dpop: true },
  listed: { kind: 'listed', audiences: ['listed'], tokenSeconds: 3600 },
  // Whoever keeps a list of clients has entered the API's own address as an id.
  impostor: { kind: 'listed', audiences: [API], skipped: true },
  machine: { kind: 'machine', audiences: [API] },
  wiki: { kind: 'site', inGroup: true, audiences: [site('wiki')] },
  board: { kind: 'site', inGroup: true, audiences: [site('board')], needs: 'Create', subject: 'member' },
  annex: { kind: 'site', audiences: [site('annex')] },
  vault: { kind: 'site', audiences: [site('vault')], needs: 'Delete' },
};

/** The hosts behind the gate, and the audiences that each takes. */
export const HOSTS = {
  api: { origin: API, audiences: [API, 'listed'] },
  ...Object.fromEntries(
    ['wiki', 'board', 'annex', 'vault'].map((name) => [
      name,
      { origin: site(name), audiences: [site(name)], site: name },
    ]),
  ),
};

/** The gate's rules, the same on every host. */
export const RULES = {
  '/public': { allow: 'anyone' },
  '/closed': { allow: 'nobody' },
  '/cors': { allow: 'authenticated', preflights: true },
  '/private': { allow: 'authenticated', preflights: false },
  '/create': { needs: 'Create' },
  '/delete': { needs: 'Delete' },
  '/': { allow: 'authenticated' },
};

export const namesIn = (table, matches = (_entry) => true) => Object.keys(table).filter((name) => matches(table[name]));
