// Approvals and receipts at their limits: what an app pushes, and what a holder makes the gateway keep, stamp and seal.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { INPUT_LIMITS } from '../../../dist/common/limits.js';
import { signJws } from '../../../dist/jws/compact.js';
import { encodeOid, encodeDerSequence } from '../../../dist/pki/der-writer.js';
import { IssuerStatusList } from '../../../dist/issuing/status-list.js';
import { issueMandate } from '../../../dist/sandbox/sample-mandates.js';
import { createRootCa, issueCertificate } from '../../../dist/issuing/certificates.js';
import { newKey, present } from '../../lib/company.js';
import { CLIENT } from '../../lib/servers.js';
import { fill } from '../caller.js';

const DETAILS_BYTES = 4096;
const KEPT_SOURCE_BYTES = 128 * 1024;
const { client_id, client_secret } = CLIENT;
const APP = { client_id, client_secret, redirect_uri: CLIENT.redirect_uris[0] };

const routes = {};
const server = createServer(async (req, res) => res.end(routes[req.url](await buffer(req))));
await once(server.listen(0, '127.0.0.1'), 'listening');
const origin = `http://127.0.0.1:${server.address().port}`;

export const close = () => server.close().closeAllConnections();

/** `openssl ts` is the time-stamp authority. `domains` keeps a large mandate out of the token that fetches its receipt. */
export async function settings({ save, folder }) {
  const purpose = { oid: '2.5.29.37', critical: true, value: encodeDerSequence(encodeOid('1.3.6.1.5.5.7.3.8')) };
  const { pem, privateKey } = await issueCertificate(await createRootCa(), { extensions: [purpose] });
  save('tsa.pem', pem + privateKey.export({ type: 'pkcs8', format: 'pem' }));
  save('tsa.cnf', '[own]\nserial=serial\nsigner_digest=sha256\ndefault_policy=2.999.1\ndigests=sha256\n');
  const reply = 'ts -reply -config tsa.cnf -section own -signer tsa.pem -inkey tsa.pem -queryfile'.split(' ');
  routes['/tsa'] = (query) => execFileSync('openssl', [...reply, save('query', query)], { cwd: folder, stdio: 'pipe' });
  return {
    clients: [{ ...CLIENT, approvals: true, domains: ['DOME'] }],
    wallet: { transactionData: true },
    receipts: { timestampUrl: `${origin}/tsa` },
    outbound: { allowPrivate: true },
  };
}

const times = (count, make) => Array.from({ length: Math.ceil(count) }, (_, index) => make(index));
const POWER = { function: 'Onboarding', action: 'Execute', domain: 'DOME' };

const detailsOf = (share) =>
  times(8 * share, () => ({
    type: 'lear_approval',
    power: POWER,
    title: 'T',
    fields: [{ label: 'L', value: fill('<', DETAILS_BYTES / 8 - 146) }],
  }));

const pushOf = (details) => ({ ...APP, response_type: 'code', scope: 'openid', authorization_details: details });

async function begin(caller, share) {
  const { json } = await caller.send('/oidc/par', { form: pushOf(JSON.stringify(detailsOf(share))) });
  return caller.begin({ parameters: { request_uri: json.request_uri } });
}

function withFiller(jws, filler, { privateKey }) {
  const [header, claims] = jws.split('.', 2).map((part) => JSON.parse(Buffer.from(part, 'base64url')));
  return signJws(header, { ...claims, filler }, privateKey);
}

/** The verdict in a receipt repeats every action, and the canonical form for the stamp walks them one by one. */
function manyActions(share, { seal }) {
  const action = times(INPUT_LIMITS.valuesInPower, (index) => `a${index}`);
  const powers = [
    POWER,
    ...times(share * (INPUT_LIMITS.powers - 1), () => ({ function: 'F', domain: action, action })),
  ];
  const holder = newKey();
  return { holder, credential: issueMandate({ signer: seal, holder, powers }) };
}

/** A full answer, around a full credential, with two lists that are kept whole and others that are only hashed. */
function manyBytes(share, { seal }) {
  const credentialStatus = times(INPUT_LIMITS.statusEntries, (index) => {
    const path = `/list/${Object.keys(routes).length}`;
    const list = new IssuerStatusList({ url: origin + path, signer: seal });
    const filler = fill('a', share * 0.7 * (index < 2 ? KEPT_SOURCE_BYTES : INPUT_LIMITS.documentBytes));
    const body = withFiller(list.sign(), filler, seal);
    routes[path] = () => body;
    return list.entry(0).credentialStatus;
  });
  const holder = newKey();
  const vc = { filler: fill('a', share * 0.7 * INPUT_LIMITS.credentialBytes) };
  const credential = issueMandate({ signer: seal, holder, powers: [POWER], status: { credentialStatus }, vc });
  const filler = fill('a', share * 0.23 * INPUT_LIMITS.presentationBodyBytes);
  return (request) => withFiller(present({ holder, credential }, request), filler, holder);
}

/** The steps of one approval, each of which is measured alone. */
function steps(what, heldFor) {
  const answering = async ({ share, caller, company }) =>
    caller.presenting(heldFor(share, company), await begin(caller, share));
  async function redeeming({ share, caller, company }) {
    const code = await caller.codeFor(heldFor(share, company), await begin(caller, share));
    return () => caller.send('/oidc/token', { form: { ...APP, grant_type: 'authorization_code', code } });
  }
  async function sealing(context) {
    const { json } = await (await redeeming(context))();
    return () => context.caller.send('/oidc/receipt', { headers: { authorization: `Bearer ${json.access_token}` } });
  }
  const returning = async ({ share, caller, company }) => {
    const login = await begin(caller, share);
    const { json } = await (await caller.presenting(heldFor(share, company), login))();
    return () => caller.send(json.redirect_uri, { headers: { cookie: login.cookie } });
  };
  return [
    { name: `the answer with ${what}`, prepare: answering },
    { name: `the return with ${what}`, prepare: returning },
    { name: `the tokens with ${what}`, prepare: redeeming },
    { name: `stamping and sealing ${what}`, prepare: sealing },
  ];
}

export const cases = [
  {
    name: 'pushed details of empty objects',
    prepare({ share, caller }) {
      const form = `${new URLSearchParams(pushOf(''))}[${fill('{},', share * (INPUT_LIMITS.formBodyBytes - 5000))}0]`;
      return () => caller.send('/oidc/par', { form });
    },
  },
  {
    name: 'pushed details with a fault in every entry',
    prepare({ share, caller }) {
      const form = pushOf(`[${fill('{},', share * (DETAILS_BYTES - 3))}0]`);
      return () => caller.send('/oidc/par', { form });
    },
  },
  {
    name: 'the page of the largest details',
    async prepare({ share, caller }) {
      const { page, cookie } = await begin(caller, share);
      return () => caller.send(page, { headers: { cookie } });
    },
  },
  ...steps('the most actions', manyActions),
  ...steps('the most bytes', manyBytes),
];
