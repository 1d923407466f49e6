// A site under few rules or none, and while a list that a rule needs is unreachable.
import { bearer, outcome } from '../gate/support/http.js';
import { closing } from '../session/support.js';
import { SHOP, testGateway } from '../support/gateway.js';
import { logIn } from '../support/login.js';
import { COMPANY } from '../support/mandates.js';
import { startServer } from '../support/servers.js';
import { askAbout, BOARD, newVisitor, SCRIPT, wayOn, WIKI } from './support/visitor.js';

const open = closing();
const start = (gate, settings = {}) =>
  open(testGateway({ clients: [{ ...SHOP, resources: [WIKI, BOARD] }], gate, ...settings }));
const tokenFor = async (gateway, resource) =>
  bearer((await logIn(gateway, { parameters: { resource } })).tokens.access_token);

test('with no rule at all, a site takes whoever has logged in, and an API still takes nobody', async () => {
  const gateway = await start({ sites: [{ origin: WIKI }] });
  expect(await newVisitor(gateway).logIn(`${WIKI}/a?b`)).toMatchObject({ status: 200, url: `${WIKI}/a?b` });
  const [own, others] = [await tokenFor(gateway, WIKI), await tokenFor(gateway, BOARD)];
  const ask = async (address, headers) => outcome(await askAbout(gateway, address, { headers }));
  expect(await ask(`${WIKI}/a`, SCRIPT)).toBe('401 token_missing');
  expect(await ask(`${WIKI}/a`, own)).toBe('200');
  expect(await ask(`${WIKI}/a`, others)).toBe('401 audience_mismatch');
  expect(await ask('https://api.test/a', own)).toBe('403 no_matching_rule');
});

test('a rule with a misspelt host leaves the site closed', async () => {
  const rules = [{ host: 'wikki.test', path: '/', power: { function: 'Onboarding', action: 'Execute' } }];
  const answer = await newVisitor(await start({ sites: [{ origin: WIKI }], rules })).logIn(`${WIKI}/`);
  expect([answer.status, answer.headers['x-lear-reason']]).toEqual([403, 'no_matching_rule']);
});

test('where no mandate would help, the page blames none and leads back to the site', async () => {
  const rules = [
    { path: '/closed', allow: 'nobody' },
    { path: '/open', allow: 'authenticated' },
  ];
  const visitor = newVisitor(await start({ sites: [{ origin: WIKI }], rules }));
  await visitor.logIn(`${WIKI}/open`);
  for (const path of ['/closed', '/unknown', '/open/a%2Fb']) {
    const page = await visitor.request(WIKI + path);
    expect([page.status, wayOn(page)]).toEqual([403, `${WIKI}/`]);
    expect(page.text).toContain('This address is closed to everyone');
  }
});

test('a list of participants that cannot be read is a 503, for a cookie and for a token', async () => {
  const registry = await open(startServer((_req, res) => res.end(JSON.stringify({ did: `did:elsi:${COMPANY}` }))));
  const sites = [{ origin: WIKI }, { origin: BOARD, requires: { participant: true } }];
  const rules = [
    { path: '/members', allow: 'authenticated', participant: true },
    { path: '/', allow: 'authenticated' },
  ];
  const session = { recheckSeconds: 20, graceSeconds: 30 };
  const trust = { statusCacheSeconds: 1, participants: { registry: registry.url } };
  const gateway = await start({ sites, rules }, { session, trust });
  const [visitor, headers] = [newVisitor(gateway), await tokenFor(gateway, BOARD)];
  await visitor.logIn(`${WIKI}/`);
  const outcomes = async () => [
    outcome(await visitor.request(`${WIKI}/members`, { headers: SCRIPT })),
    outcome(await askAbout(gateway, `${BOARD}/`, { headers })),
    outcome(await visitor.request(`${WIKI}/`, { headers: SCRIPT })),
  ];
  expect(await outcomes()).toEqual(['200', '200', '200']);
  await registry.close();
  gateway.skip(51);
  expect(await outcomes()).toEqual(['503 organization_not_participant', '503 organization_not_participant', '200']);
});

test("sites that share the gate's rules each keep their own audience, and the rules' numbers", async () => {
  const API = 'https://api.test';
  const rules = [
    { host: 'wiki.test', path: '/', allow: 'authenticated' },
    { host: '*.test', path: '/api', allow: 'authenticated', audiences: [API] },
    { host: 'board.test', path: '/', allow: 'authenticated' },
  ];
  const gate = { audiences: [API], sites: [{ origin: WIKI }, { origin: BOARD }], rules };
  const gateway = await start(gate, { clients: [{ ...SHOP, resources: [WIKI, BOARD, API] }] });
  const tokens = {};
  for (const audience of [WIKI, BOARD, API]) tokens[audience] = await tokenFor(gateway, audience);
  const cases = [
    [`${WIKI}/api`, WIKI, '200', 0],
    [`${WIKI}/api`, API, '401 audience_mismatch', 0],
    [`${BOARD}/api`, BOARD, '200', 1],
    [`${BOARD}/api`, API, '200', 1],
    [`${BOARD}/api`, WIKI, '401 audience_mismatch', 1],
    [`${BOARD}/a`, BOARD, '200', 2],
    [`${BOARD}/a`, API, '401 audience_mismatch', 2],
    [`${API}/api`, API, '200', 1],
    [`${API}/api`, BOARD, '401 audience_mismatch', 1],
  ];
  const seen = [];
  for (const [address, audience] of cases) {
    const answer = await askAbout(gateway, address, { headers: tokens[audience] });
    seen.push([address, audience, outcome(answer), gateway.logs.findLast(({ audit }) => audit === 'gate').rule]);
  }
  expect(seen).toEqual(cases);
});
