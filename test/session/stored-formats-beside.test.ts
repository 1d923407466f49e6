// Kinds and versions of records that release 0.1.0 does not know, as they are written. Never change these samples.
import { loginRecordFormat } from '../../src/login/record.js';
import { PushedRequestStore } from '../../src/oidc/endpoints/pushed-request-store.js';
import { AuthorizationCodeStore } from '../../src/tokens/authorization-codes.js';
import { readDependencyRecord } from '../../src/revalidation/dependency-record.js';
import { ReceiptStore } from '../../src/session/receipt-store.js';
import { sessionRecordFormat } from '../../src/session/record.js';
import { SsoSessionStore } from '../../src/session/sso-session-store.js';
import { StatusSnapshotStore } from '../../src/revalidation/snapshot-store.js';
import { StatusSourceRegistry } from '../../src/revalidation/source-registry.js';
import { LogoutOutbox } from '../../src/backchannel/logout-outbox.js';
import { SourceCheckpoints } from '../../src/revalidation/source-checkpoints.js';
import { SessionsBySourceIndex } from '../../src/revalidation/sessions-by-source.js';
import { applyUsageUpdate } from '../../src/store/usage-update.js';

const now = () => 1000;
const expiresAt = 9000;
const organization = { id: 'VATES-B00000017' };
const place = { network: 'n', bytes: 2000 };
const authorization = { clientId: 'shop', redirectUri: 'https://shop.test/cb', scope: ['openid'], resources: [] };
const approval = [{ type: 'lear_approval', power: { function: 'ProductOffering', action: 'Create' }, title: 'Offer' }];
const terms = { requires: { powers: [], credentialTypes: [], participant: false } };
const signed = { credentialId: 'urn:credential', signer: 'f', needsParticipant: false, expiresAt };
const login = {
  authorization,
  appName: 'Shop',
  terms,
  profiles: ['oid4vp'],
  crossDevice: true,
  browser: 'b',
  expiresAt,
  attempt: { seed: 'seed', keyId: 'key', expiresAt },
  place,
};
const member = {
  ...signed,
  credential: 'jwt',
  parentIds: [],
  mandatee: { id: 'did:key:z' },
  member: 'm',
  organization,
  powers: [],
  method: 'cross_device',
  trustLevel: 'advanced',
  verifiedAt: 1,
  mandateExpiresAt: expiresAt,
  clientId: 'shop',
  scope: [],
};
const limited = {
  ...member,
  powers: [{ id: 'p', type: 'Domain', domain: [], function: 'Order', action: ['Sign'], extensions: { maxAmount: 5 } }],
};
const { clientId: _client, scope: _scope, needsParticipant: _needs, expiresAt: _end, ...admission } = limited;
const requires = {
  ...terms.requires,
  powers: [{ function: 'Order', action: [], type: 'Organization', domain: 'ISBE' }],
};
const typed = { kind: 'employee', types: ['Partner'], onlyAs: ['Partner'] };
const typing = { ...typed, parents: [typed], settings: 's' };
const ground = { kind: 'revoked', source: 'id', ids: ['urn:credential'] };
const grounds = { ...signed, settings: 's', grounds: [ground], judgedAt: 1, passedAt: 1 };
const signOn = { group: 'portals', sessions: [{ sid: 'sid', clientId: 'shop' }], links: [], open: true };

/** A store that has this record under every key of its kind. */
const holding = (kind, v, record) => ({
  get: async (key) => (key.startsWith(`${kind}:`) ? JSON.stringify({ v, ...record }) : undefined),
  compareAndSwap: async () => true,
  onEviction() {},
});

const readLogin = async (store) => loginRecordFormat.decode(await store.get('login:id'));

test.each([
  ['login', 2, { ...login, formPost: true }, readLogin],
  ['login', 2, { ...login, terms: { ...terms, subject: 'member' } }, readLogin],
  ['login', 2, { ...login, authorization: { ...authorization, approval } }, readLogin],
  ['login', 3, { ...login, terms: { requires } }, readLogin],
  ['login', 3, { ...login, outcome: { kind: 'accepted', admission } }, readLogin],
  ['session', 3, limited, async (store) => sessionRecordFormat.decode(await store.get('session:sid'))],
  ['session', 2, member, async (store) => sessionRecordFormat.decode(await store.get('session:sid'))],
  ['session', 2, { ...member, typing }, async (store) => sessionRecordFormat.decode(await store.get('session:sid'))],
  [
    'code',
    2,
    { ...authorization, approval, sid: 'sid', spent: false },
    (store) => new AuthorizationCodeStore(store).find('code'),
  ],
  ['signon', 1, signOn, (store) => new SsoSessionStore(store).findBySecret('secret')],
  [
    'notice',
    1,
    { clientId: 'shop', subject: 'm', expiresAt, tries: 0, nextAt: 0 },
    (store) => new LogoutOutbox({ store }).find('sid'),
  ],
])('%s, version %i, opens whole, and under no later version', async (kind, v, record, open) => {
  expect(await open(holding(kind, v, record))).toMatchObject(record);
  expect(await open(holding(kind, 99, record))).toBeUndefined();
});

test.each([
  [
    'grounds',
    grounds,
    { ...signed, trustFingerprint: 's', dependencies: [ground], certificatesCheckedAt: 1, verifiedAt: 1 },
    (store) => readDependencyRecord({ store, now }, 'sid'),
  ],
  [
    'said',
    { version: 'w', saidAt: 2, since: 1, failedAt: 3, word: 'packed' },
    { version: 'w', confirmedAt: 2, firstSeenAt: 1, failedAt: 3, compressed: 'packed' },
    (store) => new StatusSnapshotStore(store, 's').read('id'),
  ],
])(
  '%s, version 1, opens whole under plain field names, and under no later version',
  async (kind, record, decoded, open) => {
    expect(await open(holding(kind, 1, record))).toEqual(decoded);
    expect(await open(holding(kind, 99, record))).toBeUndefined();
  },
);

test('a receipt gives its payload', async () => {
  const store = holding('receipt', 1, { organization, expiresAt, payload: { kept: true } });
  expect((await new ReceiptStore(store).find('sid')).payload).toEqual({ kept: true });
});

test('a pushed request gives its parameters', async () => {
  const store = holding('pushed', 1, { clientId: 'shop', parameters: { state: 'kept' }, expiresAt, place });
  const requests = new PushedRequestStore({ store, now, quota: { releasePending() {} } });
  expect(await requests.consume('uri', 'shop')).toEqual({ state: 'kept' });
});

test('a source record gives its status source', async () => {
  const source = { kind: 'list', format: 'token', url: 'https://status.test/1', issuer: organization.id };
  const store = holding('source', 1, { source, until: expiresAt });
  const sources = new StatusSourceRegistry(
    { recheckSeconds: 60, graceSeconds: 60 },
    { store, now, verifier: { trustFingerprint: 's' }, scheduler: { schedule() {} } },
  );
  expect((await sources.loadPoller('id')).source).toEqual(source);
});

test('a snapshot version that was processed is not processed again', async () => {
  const store = holding('walked', 1, { walked: 'w', until: expiresAt });
  const checkpoints = new SourceCheckpoints(store, now, 's');
  await checkpoints.load('id');
  const findUnprocessed = (version) => checkpoints.findUnprocessedVersion('id', { snapshotMeta: { version } });
  expect([findUnprocessed('w'), findUnprocessed('x')]).toEqual([undefined, 'x']);
});

test("an index key names a session's sources", () => {
  const index = new SessionsBySourceIndex();
  index.add('watched:sid.one.two');
  expect([...index.findDependentSessions('two').keys()]).toEqual(['sid']);
});

test('a usage counter counts what has not expired', () => {
  expect(applyUsageUpdate('5:70 20:30', { amount: 1, expiresAtSeconds: 20, nowSeconds: 10, limit: 31 })).toBe('20:31');
});
