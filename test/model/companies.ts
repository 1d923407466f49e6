// The two companies of the model test: their mandates, and a server for their status lists.
import { signJws } from '../../src/jws/compact.js';
import { IssuerStatusList } from '../../src/issuing/status-list.js';
import { issuePersonCertificate, issueSealCertificate } from '../../src/issuing/certificates.js';
import { mandate as issueMandate, pki } from '../support/mandates.js';
import { startServer } from '../support/servers.js';
import { decode, newHolder } from '../support/wallet.js';
import { COMPANIES, MANDATES, namesIn } from './cast.js';

/** Only a Token Status List can say both `revoked` and `suspended`. */
export const LIST_FORMATS = { goodair: 'token', bluesea: 'bitstring' };
const VALUES = { revoked: 1, suspended: 2 };
const MANAGER_SERIAL = 'IDCES-11111111H';

const keys = {};
/** The key of that name: a person's, a client's or a thief's. */
export const keyNamed = (name) => (keys[name] ??= newHolder());

async function createSigners() {
  const { root, seal } = await pki();
  const issue = (preset, subject) => preset(root, { noRevAvail: true, subject });
  return {
    goodair: seal,
    bluesea: await issue(issueSealCertificate, {
      organizationIdentifier: COMPANIES.bluesea,
      organizationName: 'BlueSea S.A.',
    }),
    manager: await issue(issuePersonCertificate, { serialNumber: MANAGER_SERIAL }),
  };
}
let signersMade;

/** `lists` are the model's, which say what is to be served. `start` is the model's time 0, in milliseconds. */
export async function startCompanies(lists, start) {
  const signers = await (signersMade ??= createSigners());
  const indexOf = (mandate) => namesIn(MANDATES).indexOf(mandate);
  const newList = (company) =>
    new IssuerStatusList({ url: `${server.url}/${company}`, signer: signers[company], format: LIST_FORMATS[company] });

  function sign(company, version) {
    const list = newList(company);
    for (const [mandate, status] of Object.entries(lists[company].versions[version])) {
      list.set(indexOf(mandate), VALUES[status] ?? 0);
    }
    const { header, claims } = decode(list.sign());
    const issuedAt = start / 1000 - 1000 + version;
    const date = LIST_FORMATS[company] === 'token' ? { iat: issuedAt } : { validFrom: new Date(issuedAt * 1000) };
    return signJws(header, { ...claims, ...date }, signers[company].privateKey);
  }

  const signed = {};
  const server = await startServer((req, res) => {
    const company = req.url.slice(1);
    const { version } = lists[company].serving;
    if (version === undefined) res.writeHead(500).end();
    else res.end((signed[`${company} ${version}`] ??= sign(company, version)));
  });

  const mandates = {};
  for (const [name, { company, holder, parent, types, lastsSeconds, machine, ...rest }] of Object.entries(MANDATES)) {
    mandates[name] = await issueMandate({
      ...rest,
      kind: machine ? 'machine' : 'employee',
      signer: signers[parent ?? company],
      holder: keyNamed(holder),
      parent: mandates[parent],
      status: newList(company).entry(indexOf(name)),
      validUntil: lastsSeconds && start + lastsSeconds * 1000,
      mandator: { organizationIdentifier: COMPANIES[company] },
      mandatee: { employeeId: name, serialNumber: name === 'manager' ? MANAGER_SERIAL : undefined },
      vc: types && { type: ['VerifiableCredential', 'LEARCredentialEmployee', ...types] },
    });
  }
  return { mandates, close: server.close };
}
