// Nobody logs in here, so nothing is ever sent to these addresses.
import { isolateFromProduction, buildSandboxConfig } from '../../src/sandbox/settings.js';
import { runSandbox } from '../../src/sandbox/run.js';
import { openFixtures } from '../../src/sandbox/fixtures.js';
import { SILENT } from '../../src/telemetry/telemetry.js';
import { SHOP } from '../support/gateway.js';

const postingTo = (origin) => ({
  clients: [{ ...SHOP, backchannel_logout_uri: `${origin}/logout` }],
  receipts: { timestampUrl: `${origin}/stamp` },
});

const addressesIn = ({ clients, receipts }) => [clients[0].backchannel_logout_uri, receipts.timestampUrl];

async function configOf(values) {
  const issuer = 'http://127.0.0.1:1';
  const { authority } = await openFixtures({ issuer });
  const config = await buildSandboxConfig({ values }, { issuer, authority, wallet: { name: 'Wallet', url: issuer } });
  return isolateFromProduction(config, values, SILENT.log);
}

test.each([
  ['https://login.test', 'http://localhost:3000'],
  [undefined, 'http://app.test:3000'],
])('under the issuer %s a sandbox still posts to %s', async (issuer, origin) => {
  expect(addressesIn(await configOf({ issuer, ...postingTo(origin) }))).toEqual([
    `${origin}/logout`,
    `${origin}/stamp`,
  ]);
});

test('it writes to no cache of trusted lists', async () => {
  const { trust } = await configOf({ trust: { euLists: { cacheDir: 'lists', graceDays: 3 } } });
  expect([trust.euLists.cacheDir, trust.euLists.graceDays]).toEqual([undefined, 3]);
});

test.each(['https://login.test', 'http://localhost'])(
  'under the issuer %s it has no address elsewhere for logout tokens and time-stamps, and says so',
  async (issuer) => {
    const warned = [];
    const log = { ...SILENT.log, warn: ({ setting }) => warned.push(setting) };
    const values = { issuer, ...postingTo('https://shop.test') };
    const sandbox = await runSandbox({ settings: { values }, port: 0, defaultPort: 0, log });
    await sandbox.close();
    expect(addressesIn(sandbox.config)).toEqual([undefined, undefined]);
    expect(warned).toEqual(['clients[0].backchannel_logout_uri', 'receipts.timestampUrl']);
  },
);
