import { base58 } from '@scure/base';
import { toDidKey } from '../../src/did/index.js';
import { issuePersonCertificate, issueSealCertificate } from '../../src/issuing/certificates.js';
import { ATTESTER, pki } from '../support/mandates.js';
import { newHolder } from '../support/wallet.js';
import { accepted, certificate, DAY, encode, issueAndVerify, outcome } from './support.js';

const [holder, other] = [newHolder(), newHolder()];
const didOf = (hex, ...parts) => `did:key:z${base58.encode(Buffer.concat([Buffer.from(hex, 'hex'), ...parts]))}`;

/** Each place where a credential can name a key, as options for the key of `who`. */
const PLACES = {
  'cnf.jwk': (who) => ({ claims: { cnf: { jwk: who.jwk } } }),
  'mandatee.id': (who) => ({ mandate: { mandatee: { id: who.did } } }),
  'mandatee.x5c': async (who) => ({
    mandatee: { x5c: (await certificate(issuePersonCertificate, { key: who.privateKey })).x5c },
  }),
  'credentialSubject.id': (who) => ({ vc: { credentialSubject: { id: who.did } } }),
  sub: (who) => ({ claims: { sub: who.did } }),
};

async function naming(...entries) {
  const options = { mandatee: { id: undefined } };
  for (const [place, who] of entries) {
    for (const [name, value] of Object.entries(await PLACES[place](who))) {
      options[name] = { ...options[name], ...value };
    }
  }
  return options;
}

const names = Object.keys(PLACES);
const pairs = names.flatMap((one, index) => names.slice(index + 1).map((another) => [one, another]));

describe("the holder's key", () => {
  test.each(names)('may be named in %s alone', async (place) => {
    const verdict = await issueAndVerify(await naming([place, holder]));
    expect(verdict.mandate.mandatee.id).toBe(holder.did);
    expect(verdict.holderKey.equals(holder.publicKey)).toBe(true);
  });

  test.each(pairs)('must be the same in %s and %s', async (one, another) => {
    expect(await outcome(await naming([one, holder], [another, holder]))).toBe('valid');
    expect(await outcome(await naming([one, holder], [another, other]))).toBe('holder_mismatch');
  });

  test.each([undefined, 'urn:uuid:1', 'did:web:example.org'])('is missing where the only id is %s', async (id) => {
    expect(await outcome({ mandatee: { id }, claims: { sub: id } })).toBe('malformed');
  });

  test('is named in an earlier refusal, if it is well formed', async () => {
    const expired = { holder, validUntil: Date.now() - DAY };
    expect((await issueAndVerify(expired)).claimed.subject).toBe(holder.did);
    const { reason, claimed } = await issueAndVerify({ ...expired, mandatee: { id: 'did:key:luis@goodair.example' } });
    expect([reason, claimed.subject]).toEqual(['credential_expired', undefined]);
  });

  test('an id that names no key contradicts none', async () => {
    const { mandatee } = await accepted({ mandatee: { id: 'employee-7' }, claims: { cnf: { kid: holder.did } } });
    expect(mandatee.id).toBe(holder.did);
  });

  test.each([
    ['names no key', { kid: 'key-1' }],
    ['holds a private key', { jwk: holder.privateKey.export({ format: 'jwk' }) }],
    ['holds a point off the curve', { jwk: { ...holder.jwk, y: other.jwk.y } }],
  ])('a cnf that %s is not passed over', async (_name, cnf) => {
    expect(await outcome({ holder, claims: { cnf } })).toBe('malformed');
  });
});

describe('one key under several names', () => {
  const [x, y] = [holder.jwk.x, holder.jwk.y].map((text) => Buffer.from(text, 'base64url'));
  const ebsi = didOf(
    'd1d603',
    Buffer.from(JSON.stringify({ crv: 'P-256', kty: 'EC', x: holder.jwk.x, y: holder.jwk.y })),
  );

  test.each([
    ['with a fragment', `${holder.did}#key-1`, holder.did],
    ['as jwk_jcs-pub', ebsi, ebsi],
    ['as a did:jwk', `did:jwk:${encode(holder.jwk)}#0`, holder.did],
    ["with the prefix that DOME's issuer 2.2 writes", didOf('120004', x, y), holder.did],
  ])('%s', async (_name, id, subject) => {
    expect((await accepted({ mandatee: { id }, claims: { sub: holder.did } })).mandatee.id).toBe(subject);
  });
});

describe("under an attester's certificate", () => {
  const options = { attested: true, holder: other, claims: { cnf: { jwk: holder.jwk }, sub: other.did } };

  test('cnf wins, and becomes the subject', async () => {
    expect((await accepted(options)).mandatee.id).toBe(holder.did);
  });

  test('also where its standing is that of a seal', async () => {
    const own = { ...options, attested: false, signer: (await pki()).attester };
    expect(await accepted({ ...own, mandator: { organizationIdentifier: ATTESTER } })).toMatchObject({
      mandatee: { id: holder.did },
      signer: { standing: 'seal' },
    });
  });

  test('without cnf, the other places must still agree', async () => {
    expect(await outcome({ attested: true, holder, claims: { sub: other.did } })).toBe('holder_mismatch');
  });

  test("an attester's unlisted employee gets no such exception", async () => {
    const signer = await certificate(issuePersonCertificate, { subject: { organizationIdentifier: ATTESTER } });
    expect(await outcome({ ...options, signer })).toBe('holder_mismatch');
  });
});

describe("a mandatee's certificate", () => {
  test.each(['RSA', 'P-384', 'Ed25519'])('with a %s key gives its did:key', async (key) => {
    const holderCertificate = await certificate(issuePersonCertificate, { key });
    expect((await accepted({ holderCertificate })).mandatee.id).toBe(toDidKey(holderCertificate.publicKey));
  });

  test.each([
    ['certificate_untrusted', () => issueSealCertificate(undefined)],
    ['certificate_untrusted', () => certificate(issuePersonCertificate, { keyUsage: ['keyAgreement'] })],
    ['certificate_expired', () => certificate(issuePersonCertificate, { notAfter: Date.now() - DAY })],
    ['revocation_unavailable', () => certificate(issuePersonCertificate, { noRevAvail: false })],
  ])("is verified as a signer's is: %s", async (reason, make) => {
    const holderCertificate = await make();
    const refusal = { reason, message: expect.stringContaining("The mandatee's certificate") };
    expect(await issueAndVerify({ holderCertificate })).toMatchObject(refusal);
    const id = toDidKey(holderCertificate.publicKey);
    expect(await issueAndVerify({ holderCertificate, mandatee: { id } })).toMatchObject(refusal);
  });
});
