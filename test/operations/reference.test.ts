import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { parse } from 'yaml';
import { ROOT } from '../support/needs.js';
import { ACL_RULES, SENTINEL_ACL_RULES } from '../support/redis.js';

const read = (name) => parse(readFileSync(join(ROOT, name), 'utf8'));
const validate = new Ajv().compile(read('config/gateway.schema.json'));
const faultsOf = (settings) => (validate({ issuer: 'https://login.example.org', ...settings }) ? [] : validate.errors);

test('the JSON Schema and the reference page are those of the zod schema', () => {
  const { status, stderr } = spawnSync(process.execPath, ['scripts/reference.js', '--check'], { cwd: ROOT });
  expect([`${stderr}`, status]).toEqual(['', 0]);
});

test.each([
  ['the example', read('config/gateway.example.yaml')],
  ['a number or a switch from the environment', { listen: { port: '${PORT}' }, machines: { open: '${OPEN:-false}' } }],
  ['a key whose entries are commented out', { clients: null, trust: { anchors: null } }],
  ['short forms', { trust: { attesters: ['VATES-A'], participants: 'list.yaml', revokedCredentials: ['urn:a'] } }],
  ['long forms', { trust: { euLists: { countries: ['ES'] } }, store: { cluster: { nodes: ['a:1'] } } }],
])('an editor finds no fault in %s', (_what, settings) => {
  expect(faultsOf(settings)).toEqual([]);
});

test.each([
  ['/listen/port', { listen: { port: 'eighty' } }],
  ['/trust', { trust: { anchor: [] } }],
  ['/wallet/profiles/0', { wallet: { profiles: ['unknown'] } }],
  ['/clients/0', { clients: [{ client_secret: 'x' }] }],
])('an editor finds the fault at %s', (instancePath, settings) => {
  expect(faultsOf(settings)[0]).toMatchObject({ instancePath });
});

test('docs/deploying.md names every alert, and the Redis rights that the tests run with', () => {
  const page = readFileSync(join(ROOT, 'docs/deploying.md'), 'utf8').replaceAll('\\|', '|');
  const alerts = read('config/alerts.yaml').groups[0].rules.map(({ alert }) => alert);
  expect([...alerts, ACL_RULES, SENTINEL_ACL_RULES].filter((text) => !page.includes(`\`${text}\``))).toEqual([]);
});
