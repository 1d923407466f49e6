// Credentials that are costly to judge. A stranger can send the chains; the rest takes a seal that the gateway trusts.
import { hash, randomBytes } from 'node:crypto';
import { INPUT_LIMITS } from '../../../dist/common/limits.js';
import { toDidKey, importPublicJwk } from '../../../dist/did/index.js';
import { signJws } from '../../../dist/jws/compact.js';
import { encodeDerElement, encodeOid, encodeDerSequence } from '../../../dist/pki/der-writer.js';
import { Der } from '../../../dist/pki/der.js';
import { issueMandate } from '../../../dist/sandbox/sample-mandates.js';
import { issueCa, issueSealCertificate } from '../../../dist/issuing/certificates.js';
import { newKey } from '../../lib/company.js';
import { fill } from '../caller.js';

// What a payload may hold before base64, beside the usual claims.
const ROOM = Math.floor(INPUT_LIMITS.credentialBytes * 0.75) - 6000;
const times = (count, make) => Array.from({ length: Math.max(1, Math.floor(count)) }, (_, index) => make(index));
const names = (count, prefix) => times(count, (index) => `${prefix}${index.toString(36)}`);

const credential = (name, optionsOf) => ({
  name,
  async prepare({ share, caller, company }) {
    const holder = newKey();
    const issue = (options) => issueMandate({ signer: company.seal, holder, ...options });
    return caller.presenting({ holder, credential: issue(await optionsOf(share, company, issue)) });
  },
});

/** The certificate with other fields at these positions, and so without a valid signature. */
function altered({ der }, fields) {
  const [body, ...rest] = Der.parse(der).items();
  const parts = body.items().map(({ raw }, index) => fields[index] ?? raw);
  return encodeDerSequence(encodeDerSequence(...parts), ...rest.map(({ raw }) => raw)).toString('base64');
}

const odd = (bytes) => Buffer.concat([Buffer.of(0x7f), randomBytes(bytes - 2), Buffer.of(1)]);
const rsaKey = (modulus, exponent) =>
  encodeDerSequence(
    encodeDerSequence(encodeOid('1.2.840.113549.1.1.1'), encodeDerElement(5)),
    encodeDerElement(
      3,
      Buffer.concat([
        Buffer.of(0),
        encodeDerSequence(encodeDerElement(2, odd(modulus)), encodeDerElement(2, odd(exponent))),
      ]),
    ),
  );
const rsaDid = () => toDidKey(importPublicJwk({ kty: 'RSA', n: odd(1024).toString('base64url'), e: 'AQAB' }));

function accentedName(bytes, characters) {
  const text = `${fill('\u0301', characters / 2)}${fill('\u0316', characters / 2)}`;
  const rdn = () =>
    encodeDerElement(0x31, encodeDerSequence(encodeOid('2.5.4.3'), encodeDerElement(0x0c, Buffer.from(text))));
  return encodeDerSequence(...times(bytes / (2 * characters + 24), rdn));
}

const withNames = (name, bytes, characters, count) =>
  credential(name, (share, { seal }) => {
    const other = () => accentedName(share * bytes, Math.min(characters, (share * bytes) / 2));
    const x5c = times(count, () => altered(seal, { 1: encodeDerElement(2, odd(9)), 3: other(), 5: other() }));
    return { header: { x5c } };
  });

const withKey = (name, modulus, exponent) => ({
  name,
  prepare({ share, caller, company }) {
    const x5c = [altered(company.seal, { 6: rsaKey(modulus, Math.ceil(share * exponent)) })];
    const parts = [{ alg: 'RS256', x5c }, {}].map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'));
    const signature = Buffer.concat([Buffer.of(1), randomBytes(modulus - 1)]).toString('base64url');
    return caller.presenting({ holder: newKey(), credential: [...parts, signature].join('.') });
  },
});

/** One power for each parent. */
const from = (parents, power = {}) => ({
  powers: parents.map((evidence) => ({
    function: 'Onboarding',
    action: 'Execute',
    powerSource: { type: 'LEARCredential', evidence },
    ...power,
  })),
  mandator: { email: 'luis@goodair.example' },
});

export const cases = [
  withNames('names of accents in a chain', INPUT_LIMITS.nameBytes, 256, INPUT_LIMITS.certificatesInChain),
  withNames('names past their limit', INPUT_LIMITS.certificateBytes / 2 - 500, Infinity, 4),
  withKey('an RSA exponent as long as its modulus', 384, 384),
  withKey('an RSA exponent that fills a key', 384, INPUT_LIMITS.publicKeyBytes - 450),
  withKey('an RSA exponent that fills a certificate', 384, INPUT_LIMITS.certificateBytes - 2000),
  credential('a chain of namesakes on P-521', async (share, { seal }) => {
    const chain = [seal.issuer];
    for (let count = 0; count < share * 8; count++) chain.unshift(await issueCa(chain[0], { key: 'P-521' }));
    return { signer: await issueSealCertificate(chain[0], { key: 'P-521' }) };
  }),
  credential('parents with the longest did:keys', (share, _company, issue) => {
    const parent = () => {
      const holder = { did: rsaDid() };
      return issue({ holder, mandator: { id: rsaDid() }, mandate: { attester: { id: rsaDid() } } });
    };
    return from(times(share * INPUT_LIMITS.parents, parent));
  }),
  credential('parents with chains that are never the same', async (share, { seal }, issue) => {
    const signer = await issueSealCertificate(seal.issuer, { key: 'P-521' });
    const filler = () => altered(seal.issuer, { 1: encodeDerElement(2, odd(9)) });
    const parent = () => issue({ signer, header: { x5c: [...signer.x5c, ...times(8, filler)] } });
    return from(times(share * INPUT_LIMITS.parents, parent));
  }),
  credential('powers times the powers of a parent', (share, _company, issue) => {
    const [domain, action] = ['É', 'a'].map((prefix) => names(INPUT_LIMITS.valuesInPower, prefix));
    const held = times(30, (index) => ({
      function: 'Onboarding',
      domain: domain.toReversed(),
      action: index < 29 ? 'x' : action,
    }));
    const parent = issue({ powers: held });
    return from(
      times(share * 9, () => parent),
      { domain, action },
    );
  }),
  credential('powers full of foreign capitals', (share) => ({
    powers: times(share * INPUT_LIMITS.powers, () => ({ function: 'F', action: names(8, fill('Ж', 100)) })),
  })),
  credential('one name of foreign capitals', (share) => ({
    powers: [{ function: fill('Ж', (share * ROOM) / 2), action: 'A' }],
  })),
  credential('many spellings of one field', (share) => {
    const spelt = (index) =>
      `s${index
        .toString(2)
        .padStart(12, '0')
        .replace(/./g, (bit, at) => (bit === '1' ? 'ERIALNUMBER_'[at] : 'erialnumber_'[at]))
        .replace(/_$/, '')}`;
    const spellings = times(share * (INPUT_LIMITS.fieldsInObject - 20), (index) => [spelt(index), 'a']);
    return { vc: Object.fromEntries([['serial_number', times(share * 12_000, () => 'a')], ...spellings]) };
  }),
  credential('two spellings of a list of objects', (share) => {
    const list = times(share * 4500, (index) => ({ a: index }));
    return { vc: { email: list, Email: list.toReversed() } };
  }),
  credential('many fields in each power', (share) => ({
    powers: times(share * INPUT_LIMITS.powers, (index) => ({
      ...Object.fromEntries(names(125, `Ж${index}_`).map((name) => [name, 0])),
      ...{ function: 'F', action: 'A' },
    })),
  })),
  credential('many fields in one object', (share) => ({
    vc: Object.fromEntries(names(share * 14_000, 'Ж_').map((name) => [name, 0])),
  })),
  credential('a source at an international host', (share) => ({
    powers: [
      {
        function: 'F',
        action: 'A',
        powerSource: `https://${times((share * ROOM) / 3, (index) => String.fromCharCode(0x4e00 + (index % 20_000))).join('')}`,
      },
    ],
  })),
  {
    name: 'disclosures full of values',
    prepare({ share, caller, company }) {
      const holder = newKey();
      const disclosures = names(share * INPUT_LIMITS.disclosures, 'z').map((name) =>
        Buffer.from(JSON.stringify(['', name, times(25, () => ({}))])).toString('base64url'),
      );
      const _sd = disclosures.map((text) => hash('sha256', text, 'base64url'));
      const options = { signer: company.seal, holder, format: 'dc+sd-jwt', disclosable: [], claims: { _sd } };
      const presented = `${issueMandate(options)}${disclosures.join('~')}~`;
      return caller.presenting(({ client_id: aud, nonce }) => {
        const claims = {
          aud,
          nonce,
          iat: Math.floor(Date.now() / 1000),
          sd_hash: hash('sha256', presented, 'base64url'),
        };
        return presented + signJws({ typ: 'kb+jwt' }, claims, holder.privateKey);
      });
    },
  },
];
