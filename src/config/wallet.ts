import { z } from 'zod';
import { findRedirectUriIssue } from '../oidc/clients/client.js';
import { readCertificates } from '../pki/files.js';
import {
  CREDENTIAL_FORMATS,
  WALLET_PROFILE_NAMES,
  DEFAULT_WALLET_LINK_PREFIX,
} from '../presentation/wallet-profiles.js';
import { readRegistrationCertificate } from '../presentation/registration-certificate.js';
import {
  fileSchema,
  booleanSchema,
  httpUrlSchema,
  integerSchema,
  isPlainHttp,
  refineByMessage,
  nonEmptyString,
  type LoadContext,
} from './fields.js';
import { signingKeySchema } from './keys.js';

const enumListSchema = <const Names extends readonly [string, ...string[]]>(names: Names) =>
  z
    .array(z.enum(names))
    .min(1)
    .transform((given) => [...new Set(given)]);

const profileListSchema = () => enumListSchema(WALLET_PROFILE_NAMES);

function findLinkPrefixIssue(prefix: string): string | undefined {
  if (!/^[a-z][a-z\d+.-]*:\/\//i.test(prefix)) {
    return "must be a scheme such as haip-vp://, or a wallet's https address";
  }
  return (
    findRedirectUriIssue(prefix) ??
    (isPlainHttp(prefix) ? 'must be https; http is allowed only on loopback' : undefined)
  );
}

const linkPrefixSchema = () =>
  nonEmptyString()
    // The whole link has to fit a QR code that a phone can read.
    .max(200)
    .superRefine(refineByMessage(findLinkPrefixIssue))
    .transform((prefix) => prefix.replace(/[?&]$/, ''));

const certificateChainSchema = (place: LoadContext) => fileSchema(place, (bytes) => readCertificates(bytes)).optional();

/** A client's or a site's own `wallet`. */
export const clientWalletSchema = (place: LoadContext) =>
  z
    .strictObject({
      profiles: profileListSchema().optional().describe('Overrides `wallet.profiles`.'),
      crossDevice: booleanSchema()
        .default(true)
        .describe('False removes the QR code, which can be relayed to a victim.'),
      formats: enumListSchema(CREDENTIAL_FORMATS).optional().describe('Overrides `wallet.formats`.'),
      linkPrefix: linkPrefixSchema().optional().describe('Overrides `wallet.linkPrefix`.'),
      certificate: certificateChainSchema(place).describe('Overrides `wallet.certificate`.'),
      certificateKey: signingKeySchema(place).optional().describe('Overrides `wallet.certificateKey`.'),
      registrationCertificate: fileSchema(place, readRegistrationCertificate)
        .optional()
        .describe('Overrides `wallet.registrationCertificate`.'),
    })
    .prefault({})
    .describe('How its users present their credential.');

const webWalletSchema = z.strictObject({
  name: nonEmptyString().describe('The name on its button.'),
  url: httpUrlSchema().describe(
    'Opened with the request in `authorization_request`, and also in `client_id` and `request_uri`.',
  ),
  profile: z.enum(WALLET_PROFILE_NAMES).optional().describe('The profile that it speaks; by default the one on show.'),
});

export const walletSchema = (place: LoadContext) =>
  z
    .strictObject({
      profiles: profileListSchema()
        .default(['oid4vp'])
        .describe('The families of wallets to offer; the first is shown first.'),
      formats: enumListSchema(CREDENTIAL_FORMATS)
        .default([...CREDENTIAL_FORMATS])
        .describe('What the `oid4vp` profile asks for. Some wallets refuse a query that names a format they lack.'),
      linkPrefix: linkPrefixSchema()
        .default(DEFAULT_WALLET_LINK_PREFIX)
        .describe("How the link begins: a scheme such as `haip-vp://` or `eu-eaap://`, or a wallet's https address."),
      encryptResponse: booleanSchema().default(false).describe('Makes the `oid4vp` profile ask for `direct_post.jwt`.'),
      clientIdPrefix: z
        .enum(['decentralized_identifier', 'x509_hash', 'x509_san_dns'])
        .default('decentralized_identifier')
        .describe('How the gateway names itself in the `oid4vp` profile.'),
      certificate: certificateChainSchema(place).describe(
        "The gateway's P-256 certificate, then its chain, for `haip` and the x509 client ids.",
      ),
      certificateKey: signingKeySchema(place)
        .optional()
        .describe("That certificate's key, unless it is in `signingKeys`."),
      registrationCertificate: fileSchema(place, readRegistrationCertificate)
        .optional()
        .describe("The JWT from a relying party's registrar, sent in `verifier_info` by `oid4vp` and `haip`."),
      requestUriMethod: z
        .enum(['get', 'post'])
        .default('post')
        .describe('With `post`, links in `oid4vp` and `haip` invite a POST for the request; GET always works.'),
      digitalCredentials: booleanSchema()
        .default(true)
        .describe('Offers the Digital Credentials API where the browser has it.'),
      transactionData: booleanSchema()
        .default(false)
        .describe(
          "Sends an approval's details to SD-JWT wallets as `transaction_data`; one that does not sign them is refused.",
        ),
      webWallets: z.array(webWalletSchema).default([]).describe('Wallets that run in a browser, each with a button.'),
      requestSeconds: integerSchema(1, 900).default(300).describe('How long a QR code or link is good for.'),
      leewaySeconds: integerSchema(0, 600).default(60).describe("How far a wallet's clock may be off."),
      extraTypes: z
        .array(nonEmptyString())
        .default([])
        .describe('More credential type names or IRIs to ask wallets for.'),
      trustedAuthorities: z
        .array(nonEmptyString().regex(/^[\w-]+$/, 'must be base64url'))
        .default([])
        .describe('Key identifiers of CAs, sent as a DCQL `aki` hint; `trust` alone decides what is accepted.'),
    })
    .prefault({})
    .describe('How the gateway talks to wallets.');
