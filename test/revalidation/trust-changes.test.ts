// What a new trusted list does to sessions that nobody is using, and which settings count as other settings.
import { computeTrustFingerprint } from '../../src/config/trust-fingerprint.js';
import { parseConfig } from '../../src/config/index.js';
import { createRootCa } from '../../src/issuing/certificates.js';
import { qualifier, tag } from '../eidas/signed-lists.js';
import { mockUnion } from '../eidas/support.js';
import { configure, testGateway } from '../support/gateway.js';
import { logIn } from '../support/login.js';
import { mandate } from '../support/mandates.js';
import { eventually } from '../support/servers.js';
import { closing, gateSays, OPEN_GATE, receiver } from '../session/support.js';

const open = closing();
const ANY = tag('KeyUsage', tag('KeyUsageBit name="nonRepudiation"', 'true'));

test.each([
  ['withdraws the service', () => ({ status: 'withdrawn', since: Date.now(), history: [{}] }), 'certificate_untrusted'],
  ["calls the seal a person's", () => ({ extensions: [qualifier('QCForESig', ANY)] }), 'signer_not_authorized'],
])('a list that %s ends its sessions', async (_, change, reason) => {
  const [union, app] = [await open(mockUnion()), await open(receiver())];
  const trust = { anchors: [], euLists: { ...union.settings, refreshSeconds: 1 } };
  const settings = { trust, session: { recheckSeconds: 1 }, gate: OPEN_GATE, clients: [app.client] };
  const gateway = await open(testGateway(settings));
  await eventually(async () => expect((await gateway.send('/readyz')).status).toBe(200));
  const login = await logIn(gateway, { mandate: await mandate({ signer: union.seal }) });
  const other = await logIn(gateway, { mandate: await mandate({ signer: union.frenchSeal }) });
  union.publish('ES', { sequence: 2, services: [{ ca: union.ca, ...change() }] });
  await app.told(login);
  expect([await gateSays(gateway, login), await gateSays(gateway, other)]).toEqual([`401 ${reason}`, '200']);
});

describe('settings', () => {
  const USUAL = { anchors: ['root.pem', 'other.pem'], revokedCredentials: 'ids.yaml' };
  let files;
  beforeAll(async () => void (files = { 'other.pem': (await createRootCa()).pem, 'ids.yaml': '[]' }));

  async function nameOf(trust, more) {
    const { config, folder } = await configure({ trust: { ...USUAL, ...trust } }, { ...files, ...more });
    const name = computeTrustFingerprint(parseConfig(config, { directory: folder.path }).trust);
    folder.remove();
    return name;
  }

  test('are the same in another folder, with the anchors in another order, or with other cache times', async () => {
    const same = { anchors: ['other.pem', 'root.pem'], statusCacheSeconds: 5, revocationRefreshSeconds: 5 };
    expect(await nameOf(same)).toBe(await nameOf());
  });

  test('differ by the content of an anchor, and by each rule', async () => {
    const changes = [{}, { status: 'off' }, { attesters: ['VATES-Q0000031J'] }, { revokedCredentials: ['id'] }];
    const names = await Promise.all(changes.map((trust) => nameOf(trust)));
    names.push(await nameOf({}, { 'other.pem': (await createRootCa()).pem }));
    expect(new Set(names).size).toBe(names.length);
  });
});
