import { readdirSync, readFileSync } from 'node:fs';
import { describeWith, shared } from '../support/needs.js';
import { outcomeOf, trusting, x5cOf } from './support.js';

const DSA = ['4.1.4', '4.1.5'];

// What each invalid case has to be refused for: the first pattern that fits its name.
const CAUSES = [
  [/^4\.1\./, /^certificate_untrusted: .*(did not sign it|DSA)/],
  [/^4\.2\./, /^certificate_expired/],
  [/^4\.3\./, /^certificate_untrusted: .*no path/],
  [/^4\.4\.(2|3|15|18|20) |^4\.5\.(2|5|7) /, /^certificate_revoked/],
  [/^4\.14\.(2|6|15|16|20|21|23|31|32|34) |^4\.15\.(3|4|6|9) /, /^certificate_revoked/],
  [/^4\.(4|14|15)\.|^4\.7\.[45] /, /^revocation_unavailable/],
  [/^4\.5\.8 |^4\.6\.[123] /, /^certificate_untrusted: .*is not a CA/],
  [/^4\.6\./, /^certificate_untrusted: .*path length/],
  [/^4\.7\./, /^certificate_untrusted: .*keyCertSign/],
  [/^4\.(8|9|10|11|12)\./, /^certificate_untrusted: .*policy/],
  [/^4\.13\./, /^certificate_untrusted: .*name constraints/],
  [/^4\.16\./, /^certificate_untrusted: .*critical extension/],
];

describeWith({ data: ['pkits'] }, "NIST's PKITS", () => {
  const cases = JSON.parse(readFileSync(shared('pkits/cases.json'), 'utf8'));
  const read = (file) => ({ der: readFileSync(shared('pkits', file)) });

  test('has 217 cases', () => expect(cases).toHaveLength(217));

  test("with every case's CRLs at hand at once, no invalid case passes", async () => {
    const crls = readdirSync(shared('pkits/crls')).map((file) => shared('pkits/crls', file));
    const trust = trusting([read(cases[0].anchor)], { revocation: 'require', crls });
    const wrong = [];
    for (const { id, certs, valid, time } of cases) {
      const outcome = await outcomeOf(trust.validateChain(x5cOf(...certs.map(read)), Date.parse(time)));
      if ((outcome === 'valid') !== valid) wrong.push(id);
    }
    expect(wrong).toEqual(DSA);
  });

  test.each(cases)('$id $name', async ({ id, name, anchor, certs, crls, valid, time }) => {
    const [signer, ...others] = certs.map(read);
    for (const pool of [others, others.toReversed()]) {
      const trust = trusting([read(anchor)], {
        revocation: 'require',
        crls: crls.map((file) => shared('pkits', file)),
      });
      const outcome = await outcomeOf(trust.validateChain(x5cOf(signer, ...pool), Date.parse(time)));
      if (DSA.includes(id)) expect(outcome).toMatch(/DSA/);
      else if (valid) expect(outcome).toBe('valid');
      else expect(outcome).toMatch(CAUSES.find(([fits]) => fits.test(`${id} ${name}`))[1]);
    }
  });
});
