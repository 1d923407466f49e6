// An outside wallet that knows nothing of approvals signs one, in every profile and under every name of the gateway.
import { answerBrowser, openLink } from '../interop/outside-wallet.js';
import { attemptApproval, fetchReceipt, finish, follow, MARKET, OFFER, push } from '../support/approval.js';
import { testGateway } from '../support/gateway.js';
import { mandate } from '../support/mandates.js';
import { linkOn, qrCodeOn } from '../support/page.js';
import { withCertificate } from '../support/verifier-certificate.js';
import { checkOf, failureOf, checkReceiptFrom, keyOf, resigned } from './support.js';

let gateway;
afterEach(() => gateway.close());

const start = async (wallet) =>
  (gateway = await testGateway(...(await withCertificate(wallet, { clients: [MARKET] }))));
const begin = async () => follow(gateway, await push(gateway, { details: [OFFER] }));
const receiptAfter = async (login) => (await fetchReceipt(gateway, await finish(gateway, login))).text;
const verifierCheck = async (receipt) => {
  const verdict = await checkReceiptFrom(gateway, receipt);
  expect(verdict).toMatchObject({ valid: true, authorization_details: [OFFER] });
  const { result, detail } = checkOf(verdict, 'verifier');
  return `${result}: ${detail}`;
};

test.each([
  [{}, 'jwt_vc_json', linkOn, /^passed.*sealing key/],
  [{ encryptResponse: true }, 'dc+sd-jwt', qrCodeOn, /^passed.*sealing key/],
  [{ profiles: ['draft'] }, 'jwt_vc_json', linkOn, /^passed.*sealing key/],
  [{ profiles: ['haip'] }, 'dc+sd-jwt', linkOn, /^passed.*the certificate/],
  [{ clientIdPrefix: 'x509_san_dns' }, 'jwt_vc_json', linkOn, /^passed.*host "login.test"/],
])('%j with %s', async (wallet, format, linkOf, said) => {
  await start(wallet);
  const login = await begin();
  const answer = await openLink(linkOf(login.page.text), await mandate({ format }), gateway.route);
  expect(await verifierCheck(await receiptAfter({ ...login, answer }))).toMatch(said);
});

test('through the Digital Credentials API', async () => {
  await start({});
  const login = await begin();
  const address = `${login.page.url}/dc-api/oid4vp`;
  const data = await answerBrowser((await login.agent.send(address)).json.data, gateway.issuer, await mandate());
  const headers = { 'content-type': 'application/json' };
  const answer = await login.agent.send(address, { method: 'POST', body: JSON.stringify(data), headers });
  expect(await verifierCheck(await receiptAfter({ ...login, answer }))).toMatch(
    /^passed.*origin "https:\/\/login.test"/,
  );
});

test("a proof that names no verifier, as DOME's wallets make it, is said to", async () => {
  await start({ profiles: ['dome'] });
  const login = await attemptApproval(gateway, { claims: { aud: 'https://self-issued.me/v2' } });
  expect(await verifierCheck(await receiptAfter(login))).toMatch(/^warning.*names no verifier/);
});

test("a request under a certificate has to be signed with that certificate's key", async () => {
  await start({ profiles: ['haip'] });
  const receipt = await receiptAfter(
    await attemptApproval(gateway, { mandate: await mandate({ format: 'dc+sd-jwt' }) }),
  );
  const key = keyOf(gateway);
  const forged = resigned(receipt, (p) => (p.request = resigned(p.request, () => undefined, key)), key);
  expect(failureOf(await checkReceiptFrom(gateway, forged))).toBe('request: signature_invalid');
});
