import { z } from 'zod';
import { redirectUriFault } from '../oidc/clients/client.js';
import { readCertificates } from '../pki/files.js';
import { FORMATS, PROFILE_NAMES, USUAL_LINK_PREFIX } from '../presentation/wallet-profiles.js';
import { readRegistration } from '../presentation/registration-certificate.js';
import { file, flag, httpUrl, integer, isPlainHttp, judgedBy, name, type Place } from './fields.js';
import { signingKey } from './keys.js';

const someOf = <const Names extends readonly [string, ...string[]]>(names: Names) =>
  z
    .array(z.enum(names))
    .min(1)
    .transform((given) => [...new Set(given)]);

const profileList = () => someOf(PROFILE_NAMES);

function linkPrefixFault(prefix: string): string | undefined {
  if (!/^[a-z][a-z\d+.-]*:\/\//i.test(prefix)) {
    return "must be a scheme such as haip-vp://, or a wallet's https address";
  }
  return (
    redirectUriFault(prefix) ?? (isPlainHttp(prefix) ? 'must be https; http is allowed only on loopback' : undefined)
  );
}

const linkPrefix = () =>
  name()
    // The whole link has to fit a QR code that a phone can read.
    .max(200)
    .superRefine(judgedBy(linkPrefixFault))
    .transform((prefix) => prefix.replace(/[?&]$/, ''));

const certificate = (place: Place) => file(place, (bytes) => readCertificates(bytes)).optional();

/** A client's or a site's own `wallet`. */
export const clientWallet = (place: Place) =>
  z
    .strictObject({
      profiles: profileList().optional().describe('Overrides `wallet.profiles`.'),
      crossDevice: flag().default(true).describe('False removes the QR code, which can be relayed to a victim.'),
      formats: someOf(FORMATS).optional().describe('Overrides `wallet.formats`.'),
      linkPrefix: linkPrefix().optional().describe('Overrides `wallet.linkPrefix`.'),
      certificate: certificate(place).describe('Overrides `wallet.certificate`.'),
      certificateKey: signingKey(place).optional().describe('Overrides `wallet.certificateKey`.'),
      registrationCertificate: file(place, readRegistration)
        .optional()
        .describe('Overrides `wallet.registrationCertificate`.'),
    })
    .prefault({})
    .describe('How its users present their credential.');

const webWallet = z.strictObject({
  name: name().describe('The name on its button.'),
  url: httpUrl().describe(
    'Opened with the request in `authorization_request`, and also in `client_id` and `request_uri`.',
  ),
  profile: z.enum(PROFILE_NAMES).optional().describe('The profile that it speaks; by default the one on show.'),
});

export const walletSchema = (place: Place) =>
  z
    .strictObject({
      profiles: profileList()
        .default(['oid4vp'])
        .describe('The families of wallets to offer; the first is shown first.'),
      formats: someOf(FORMATS)
        .default([...FORMATS])
        .describe('What the `oid4vp` profile asks for. Some wallets refuse a query that names a format they lack.'),
      linkPrefix: linkPrefix()
        .default(USUAL_LINK_PREFIX)
        .describe("How the link begins: a scheme such as `haip-vp://` or `eu-eaap://`, or a wallet's https address."),
      encryptResponse: flag().default(false).describe('Makes the `oid4vp` profile ask for `direct_post.jwt`.'),
      clientIdPrefix: z
        .enum(['decentralized_identifier', 'x509_hash', 'x509_san_dns'])
        .default('decentralized_identifier')
        .describe('How the gateway names itself in the `oid4vp` profile.'),
      certificate: certificate(place).describe(
        "The gateway's P-256 certificate, then its chain, for `haip` and the x509 client ids.",
      ),
      certificateKey: signingKey(place).optional().describe("That certificate's key, unless it is in `signingKeys`."),
      registrationCertificate: file(place, readRegistration)
        .optional()
        .describe("The JWT from a relying party's registrar, sent in `verifier_info` by `oid4vp` and `haip`."),
      requestUriMethod: z
        .enum(['get', 'post'])
        .default('post')
        .describe('With `post`, links in `oid4vp` and `haip` invite a POST for the request; GET always works.'),
      digitalCredentials: flag().default(true).describe('Offers the Digital Credentials API where the browser has it.'),
      transactionData: flag()
        .default(false)
        .describe(
          "Sends an approval's details to SD-JWT wallets as `transaction_data`; one that does not sign them is refused.",
        ),
      webWallets: z.array(webWallet).default([]).describe('Wallets that run in a browser, each with a button.'),
      requestSeconds: integer(1, 900).default(300).describe('How long a QR code or link is good for.'),
      leewaySeconds: integer(0, 600).default(60).describe("How far a wallet's clock may be off."),
      extraTypes: z.array(name()).default([]).describe('More credential type names or IRIs to ask wallets for.'),
      trustedAuthorities: z
        .array(name().regex(/^[\w-]+$/, 'must be base64url'))
        .default([])
        .describe('Key identifiers of CAs, sent as a DCQL `aki` hint; `trust` alone decides what is accepted.'),
    })
    .prefault({})
    .describe('How the gateway talks to wallets.');
