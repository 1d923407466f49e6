import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { gateWithoutSitesSchema } from '../../src/config/gate.js';
import { createGatePolicy } from '../../src/gate/policy.js';
import { findGateConfigWarnings } from '../../src/gate/warnings.js';
import { ROOT } from '../support/needs.js';
import { claimsOf, ORGANIZATION } from './support/callers.js';

const manual = readFileSync(join(ROOT, 'docs/protecting-an-api.md'), 'utf8');
const gate = gateWithoutSitesSchema.parse(parse(/### Rules[^`]+```yaml([^`]+)/.exec(manual)[1]).gate);

test('the manual’s rules raise no warning', () => expect(findGateConfigWarnings(gate)).toEqual([]));

test.each([
  ['POST', '/catalog/productOffering', undefined],
  ['GET', `/companies/${ORGANIZATION}`, undefined],
  ['GET', '/catalog/Internal', 'denied_by_rule'],
])('by the manual’s rules, %s %s is refused for: %s', (method, path, reason) => {
  const claims = claimsOf({ aud: 'https://api.example.org' });
  const outcome = createGatePolicy(gate).decide({ method, path, headers: {} }, { claims, participant: true });
  expect(outcome.reason).toBe(reason);
});
