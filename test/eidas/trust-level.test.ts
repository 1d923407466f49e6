import { issuePersonCertificate, issueRepresentativeCertificate } from '../../src/issuing/certificates.js';
import { gatewayFor, testGateway } from '../support/gateway.js';
import { logIn } from '../support/login.js';
import { mandate, pki } from '../support/mandates.js';
import { eventually } from '../support/servers.js';
import { mockUnion } from './support.js';

const union = gatewayFor(mockUnion);
const gateway = gatewayFor(() => testGateway({ trust: { euLists: union.settings } }));
beforeAll(() => eventually(async () => expect((await gateway.send('/metrics')).text).toContain('"ES",state="ok"} 1')));

/** The operator's own anchor makes nothing qualified. */
async function signerAt(level, issue, subject) {
  const qc = { compliance: true, qscd: level === 'qualified_qscd', types: ['signature'] };
  return issue(level === 'advanced' ? (await pki()).root : union.ca, { noRevAvail: true, qc, subject });
}

test.each([
  ['qualified_qscd', 'qualified_qscd', 'qualified_qscd'],
  ['qualified', 'qualified_qscd', 'qualified'],
  ['advanced', 'qualified_qscd', 'advanced'],
  ['qualified_qscd', 'qualified', 'qualified'],
  ['qualified_qscd', 'advanced', 'advanced'],
])('a parent signed as %s and a delegation signed as %s give the trust_level %s', async (above, below, expected) => {
  const { subject } = (await pki()).person;
  const person = await signerAt(below, issuePersonCertificate, subject);
  const parent = await mandate({
    signer: await signerAt(above, issueRepresentativeCertificate),
    holderCertificate: person,
  });
  const delegated = await mandate({ parent, signer: person, mandator: { serialNumber: subject.serialNumber } });
  expect((await logIn(gateway, { mandate: delegated })).claims.trust_level).toBe(expected);
});
