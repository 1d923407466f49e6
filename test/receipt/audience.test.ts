// A credential whose own aud names the gateway in any way that it accepts gives a receipt that checks.
import { hash } from 'node:crypto';
import { receiptPage } from '../../src/index.js';
import { MARKET } from '../support/approval.js';
import { gatewayFor, testGateway } from '../support/gateway.js';
import { mandate, pki } from '../support/mandates.js';
import { withCertificate } from '../support/verifier-certificate.js';
import { decode, newHolder, presentation } from '../support/wallet.js';
import { checkOf, failureOf, checkReceiptFrom, keyOf, receiptOf, resigned } from './support.js';

const former = newHolder();
let certificateHash;

const gateway = gatewayFor(async () => {
  const [settings, files] = await withCertificate({}, { clients: [MARKET], signingKeys: ['signing.pem', 'old.pem'] });
  const [, der] = /-\n([^-]+)-/.exec(files[settings.wallet.certificate]);
  certificateHash = hash('sha256', Buffer.from(der, 'base64'), 'base64url');
  return testGateway(settings, { ...files, 'old.pem': former.privateKey.export({ type: 'pkcs8', format: 'pem' }) });
});

const meantFor = (aud) => mandate({ claims: { aud } });

async function outcomeOf(held, options) {
  const verdict = await checkReceiptFrom(gateway, await receiptOf(gateway, { mandate: held }), options);
  return [failureOf(verdict), checkOf(verdict, 'other-name')?.result];
}

test.each([
  ['its address', () => `${gateway.issuer}/`, undefined],
  ['its host', () => 'x509_san_dns:login.test', undefined],
  ['the sealing key', () => keyOf(gateway).did, undefined],
  ['another of its keys and its address', () => [former.did, gateway.issuer], undefined],
  ['another of its keys', () => former.did, 'warning'],
  ['that key with a prefix', () => `decentralized_identifier:${former.did}`, 'warning'],
  ['a certificate that the request did not use', () => `x509_hash:${certificateHash}`, 'warning'],
])('a credential for %s', async (_, audience, remark) => {
  expect(await outcomeOf(await meantFor(audience()))).toEqual(['valid', remark]);
});

test("a parent's aud counts too", async () => {
  const parent = await mandate({ claims: { aud: former.did }, mandatee: { serialNumber: 'IDCES-11111111H' } });
  expect(await outcomeOf(await mandate({ parent, signer: (await pki()).person }))).toEqual(['valid', 'warning']);
});

test('a name that the checker knows itself needs no remark', async () => {
  expect(await outcomeOf(await meantFor(former.did), { audiences: [former.did] })).toEqual(['valid', undefined]);
});

test("the gateway cannot claim another verifier's address as a name of its own", async () => {
  const held = await meantFor('https://other.test');
  const claim = (p) => {
    p.presentation = presentation(decode(p.request).claims, held);
    p.audiences = ['https://other.test'];
  };
  const forged = resigned(await receiptOf(gateway), claim, keyOf(gateway));
  expect(failureOf(await checkReceiptFrom(gateway, forged))).toBe('audience: audience_mismatch');
});

test('the page points to the remarks before it tells the act, if there are any', async () => {
  const verdict = await checkReceiptFrom(gateway, await receiptOf(gateway, { mandate: await meantFor(former.did) }));
  expect(receiptPage(verdict)).toMatch(/what is not proved[^]*What was approved/);
  expect(receiptPage({ ...verdict, checks: [] })).not.toContain('what is not proved');
});
