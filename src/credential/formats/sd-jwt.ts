// The credential format `dc+sd-jwt`: an SD-JWT VC, whose holder chooses which claims to disclose.
import { Refusal } from '../../common/refusal.js';
import { isHttpUrl } from '../../common/text.js';
import { decodeJwsPayload, parseJwsWithoutDecodingPayload } from '../../jws/compact.js';
import type { CredentialFormatHandler } from './handler.js';
import { applyDisclosures } from './sd-jwt-disclosures.js';
import { analyzeWithheldClaims } from './sd-jwt-withheld-claims.js';

export const sdJwtCredentialHandler: CredentialFormatHandler = {
  description: 'an SD-JWT',
  matches: (text) => text.includes('~'),
  parse(text) {
    const [issuerJwt = '', ...disclosures] = text.split('~');
    const jws = parseJwsWithoutDecodingPayload(issuerJwt, 'The credential');
    if (disclosures.pop() !== '') throw new Refusal('malformed', 'The SD-JWT does not end in "~".');
    return { jws, decodeClaims: () => applyDisclosures(decodeJwsPayload(jws, 'The credential'), disclosures) };
  },
  locateTypes: (payload) => [payload, 'vct'],
  usesJsonLdTerms: false,
  mandatePath: 'mandate',
  // An SD-JWT needs no credentialSubject: `mandate`, or even the mandate's own members, may be top-level claims.
  listMandateCandidates: (document, subject) => [
    subject?.peek('mandate'),
    document.peek('mandate'),
    document.peek('mandator') === undefined ? undefined : document.raw,
  ],
  // In an SD-JWT VC the certificate identifies the issuer, so `iss` may be absent, or just the issuer's metadata URL.
  isIssuerIdentifier: (iss) => iss !== undefined && !(/^https:/i.test(iss) && isHttpUrl(iss)),
  allowsHolderAudience: false,
  canBeParent: false,
  findWithheldClaims: analyzeWithheldClaims,
};
