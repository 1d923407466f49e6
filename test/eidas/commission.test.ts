import { readFileSync } from 'node:fs';
import {
  getClaimedCertificateTypes,
  getCertificateProfile,
  getSoleCertificateType,
} from '../../src/eidas/certificate-profile.js';
import { readCertificates } from '../../src/pki/files.js';
import { describeWith, shared } from '../support/needs.js';
import { loaded } from './support.js';

const level = (qualified, type, qscd = false) => ({ qualified, type, qscd });
const CONCLUSIONS = {
  QESig: level(true, 'signature', true),
  QESeal: level(true, 'seal', true),
  'AdESig-QC': level(true, 'signature'),
  AdESig: level(false, 'signature'),
  AdESeal: level(false, 'seal'),
  'Unknown-QC-QSCD': level(true, undefined, true),
  'Unknown-QC': level(true, undefined),
  Unknown: level(false, undefined),
  'Not AdES': { type: 'website' },
  'N/A': { qualified: false },
};
// These expect a change between issuance and signing, but in these lists it came before both.
const DIFFERENT = { '7.1.2': level(true, 'signature', true), '7.2.1': level(true, 'seal', true) };

describeWith({ data: ['ec-qualification-tests'] }, "the Commission's qualification cases", () => {
  const path = (file) => shared('ec-qualification-tests', file);
  let trust;
  beforeAll(async () => void (trust = await loaded({ directory: path('lists'), signers: path('lotl-signer.pem') })));

  test.each(JSON.parse(readFileSync(path('cases.json'), 'utf8')))('$id is $expected', async (each) => {
    // The file of 3.1.2 has its CA first.
    const chain = readCertificates(readFileSync(path(each.chain))).sort((a, b) => a.isCa - b.isCa);
    const findings = {};
    const outcome = await trust
      .validateWithDiagnostics(chain, Date.parse(each.time ?? each.leafNotBefore), findings)
      .catch((e) => e);
    const { qualified, type, qscd } =
      findings.trustedPath?.level ??
      level(false, getSoleCertificateType(getClaimedCertificateTypes(getCertificateProfile(chain[0]))));
    const expected = DIFFERENT[each.id] ?? CONCLUSIONS[each.expected];
    expect({ qualified, type, qscd }).toMatchObject(expected);
    const maySign = !!expected.qualified && !!expected.type;
    expect(outcome.reason ?? 'valid').toMatch(maySign ? /^valid$/ : /^certificate_(untrusted|not_qualified)$/);
  });
});
