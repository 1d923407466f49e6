import { createLogoutSender } from '../../src/backchannel/logout-sender.js';
import { loopback } from '../pki/support.js';
import { startServer } from '../support/servers.js';

async function deliver(clientId, status) {
  const app = await startServer((_req, res) => res.writeHead(status).end());
  const logged = [];
  const log = { info: (record) => logged.push(record), warn: (record) => logged.push(record) };
  const deps = { tokens: { issueLogoutToken: () => 'token' }, outbound: loopback(), telemetry: { log } };
  const sender = createLogoutSender([{ client_id: 'shop', backchannel_logout_uri: app.url }], deps);
  const outcome = await sender.deliver('sid', { clientId, subject: 'subject', tries: 1 }).finally(app.close);
  return { outcome, cause: logged[0].cause };
}

test.each([
  [400, 'refused'],
  [408, 'again'],
  [429, 'again'],
  [500, 'again'],
])('an app that answers a logout token with %i: %s', async (status, outcome) => {
  expect(await deliver('shop', status)).toEqual({ outcome, cause: expect.stringContaining(`${status}`) });
});

test('a replica that does not know the app leaves it to another', async () => {
  expect(await deliver('new', 200)).toEqual({
    outcome: 'again',
    cause: expect.stringContaining('no backchannel_logout_uri'),
  });
});
