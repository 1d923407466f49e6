import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { loadConfig } from '../../src/config/index.js';
import { configure, SHOP } from '../support/gateway.js';
import { ROOT } from '../support/needs.js';
import { WIKI } from './support/visitor.js';

const rules = [{ host: '*.test', path: '/', allow: 'anyone' }];

/** The warnings about `gate`, or the message with the faults. */
async function findings(gate, settings = {}) {
  const { file, folder } = await configure({ gate, ...settings });
  try {
    const own = loadConfig(file).warnings.filter(({ path }) => path[0] === 'gate');
    return own.map(({ path, message }) => `${path.join('.')}: ${message}`);
  } catch (error) {
    return error.message;
  } finally {
    folder.remove();
  }
}

test('the manual’s examples raise no warning', async () => {
  const examples = [...readFileSync(join(ROOT, 'docs/sites.md'), 'utf8').matchAll(/```yaml\n([^`]+)/g)];
  expect(examples.length).toBeGreaterThan(0);
  for (const [, yaml] of examples) expect(await findings(parse(yaml).gate)).toEqual([]);
});

test.each([
  [[{ origin: `${WIKI}/wiki` }], 'origin: must be an origin'],
  [[{ origin: 'wiki.test' }], 'origin: must be an http or https URL'],
  [[{ origin: 'https://*.test' }], 'origin: must name one host'],
  [[{ origin: WIKI }, { origin: 'http://WIKI.test/' }], 'sites[1].origin: has the same host as gate.sites[0]'],
  [[{ origin: WIKI, requires: { participant: true } }], 'sites[0].requires: participant needs trust.participants'],
  [[{ origin: WIKI, wallet: { profiles: ['haip'] } }], 'is required by the haip profile'],
  [[{ origin: 'https://app.test' }], 'sites[0].origin: is already the id of clients[0]'],
])('the sites %j are refused', async (sites, fault) => {
  expect(await findings({ sites, rules }, { clients: [{ ...SHOP, client_id: 'https://app.test' }] })).toContain(fault);
});

test.each([
  [[{ origin: 'http://wiki.test' }], 'gate.sites.0: its cookie would travel over plain http'],
  [[{ origin: WIKI }, { origin: `${WIKI}:8443` }], 'gate.sites.1: differs from gate.sites[0] only by its port'],
  [[{ origin: 'https://wiki.example' }], 'gate.sites.0: no rule names its host'],
])('the sites %j are warned of', async (sites, warning) => {
  expect(await findings({ sites, rules })).toEqual([expect.stringContaining(warning)]);
});

test.each([
  [[], 0],
  [[{ host: 'wiki.test', path: '/docs', allow: 'anyone' }], 0],
  [[{ path: '/', allow: 'anyone' }], 0],
  [[{ path: '/catalog', allow: 'anyone' }], 1],
])('a site under the rules %j gets %d warnings', async (given, count) => {
  expect(await findings({ sites: [{ origin: WIKI }], rules: given })).toEqual(
    Array(count).fill(expect.stringContaining('add { host: wiki.test, path: /, allow: authenticated }')),
  );
});

test.each([
  [{}, { path: '/' }, 1],
  [{ preflights: true }, { path: '/' }, 0],
  [{ preflights: false }, { path: '/' }, 0],
  [{}, { path: '/', host: 'wiki.test' }, 0],
])('a gate with %j and the rule %j gets %d warnings of preflights', async (written, rule, count) => {
  const gate = {
    ...written,
    audiences: ['shop'],
    sites: [{ origin: WIKI }],
    rules: [{ ...rule, allow: 'authenticated' }],
  };
  expect(await findings(gate)).toEqual(Array(count).fill(expect.stringContaining('gate.preflights: is not set')));
});
