import { readFileSync } from 'node:fs';
import { getCredentialTypesToRequest } from '../../src/presentation/dcql.js';
import { satisfiesPresentationDefinition } from '../../src/presentation/presentation-exchange.js';
import { verifierWith } from '../credential/support.js';
import { describeWith, shared } from '../support/needs.js';

const requestedTypes = (kind) => getCredentialTypesToRequest('jwt_vc_json', [kind], { extraTypes: [] });

describeWith({ data: ['mandates'] }, 'the presentation definition, on credentials from another encoder', () => {
  const read = (file) => readFileSync(shared('mandates', file), 'utf8');
  const cases = JSON.parse(read('cases.json')).filter(({ valid }) => valid);
  const trust = { anchors: [shared('mandates', 'anchor.pem')], attesters: ['VATES-Q0000031J'], revocation: 'off' };

  test.each(cases)('$file satisfies that of its own kind only', async ({ file, at }) => {
    const verifier = await verifierWith(trust, { offline: true });
    const { mandate, document } = await verifier.verify(read(file), { at: new Date(at) });
    for (const kind of ['employee', 'machine']) {
      const satisfied = await satisfiesPresentationDefinition(requestedTypes(kind), document, mandate.types);
      expect(satisfied).toBe(kind === mandate.kind);
    }
  });
});
