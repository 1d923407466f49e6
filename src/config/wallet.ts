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
  parsedFileContentSchema,
  booleanSchema,
  httpUrlSchema,
  integerSchema,
  isNonLoopbackPlainHttp,
  zodRefinementFromIssueFinder,
  nonEmptyStringSchema,
  type ConfigLoadContext,
} from './fields.js';
import { signingKeySchema } from './keys.js';

const enumListSchema = <const Names extends readonly [string, ...string[]]>(names: Names) =>
  z
    .array(z.enum(names))
    .min(1)
    .transform((values) => [...new Set(values)]);

const walletProfileListSchema = () => enumListSchema(WALLET_PROFILE_NAMES);

function findWalletLinkPrefixIssue(prefix: string): string | undefined {
  if (!/^[a-z][a-z\d+.-]*:\/\//i.test(prefix)) {
    return "must be a scheme such as haip-vp://, or a wallet's https address";
  }
  return (
    findRedirectUriIssue(prefix) ??
    (isNonLoopbackPlainHttp(prefix) ? 'must be https; http is allowed only on loopback' : undefined)
  );
}

const walletLinkPrefixSchema = () =>
  nonEmptyStringSchema()
    // The link prefix is limited in length because the whole wallet link must fit in a QR code that a phone can scan.
    .max(200)
    .superRefine(zodRefinementFromIssueFinder(findWalletLinkPrefixIssue))
    .transform((prefix) => prefix.replace(/[?&]$/, ''));

const certificateChainSchema = (loadContext: ConfigLoadContext) =>
  parsedFileContentSchema(loadContext, (bytes) => readCertificates(bytes)).optional();

/** The schema of the `wallet` overrides in a client or site. */
export const clientWalletOverridesSchema = (loadContext: ConfigLoadContext) =>
  z
    .strictObject({
      profiles: walletProfileListSchema().optional().describe('Overrides `wallet.profiles`.'),
      crossDevice: booleanSchema()
        .default(true)
        .describe(
          'Whether the login page shows a QR code for a wallet on another device. Set to false to prevent an attacker from relaying the QR code to a victim.',
        ),
      formats: enumListSchema(CREDENTIAL_FORMATS).optional().describe('Overrides `wallet.formats`.'),
      linkPrefix: walletLinkPrefixSchema().optional().describe('Overrides `wallet.linkPrefix`.'),
      certificate: certificateChainSchema(loadContext).describe('Overrides `wallet.certificate`.'),
      certificateKey: signingKeySchema(loadContext).optional().describe('Overrides `wallet.certificateKey`.'),
      registrationCertificate: parsedFileContentSchema(loadContext, readRegistrationCertificate)
        .optional()
        .describe('Overrides `wallet.registrationCertificate`.'),
    })
    .prefault({})
    .describe('Overrides of the `wallet` settings for this client or site.');

const webWalletSchema = z.strictObject({
  name: nonEmptyStringSchema().describe("The web wallet's name, shown on its button on the login page."),
  url: httpUrlSchema().describe(
    "The URL that the web wallet's button opens. The presentation request is passed in the query parameter `authorization_request`, and also as `client_id` and `request_uri`.",
  ),
  profile: z
    .enum(WALLET_PROFILE_NAMES)
    .optional()
    .describe(
      'The wallet profile that the web wallet supports. The default is the profile that the login page is showing.',
    ),
});

export const walletConfigSchema = (loadContext: ConfigLoadContext) =>
  z
    .strictObject({
      profiles: walletProfileListSchema()
        .default(['oid4vp'])
        .describe(
          'The wallet profiles (variants of OpenID4VP) that the login page offers. The first is shown by default.',
        ),
      formats: enumListSchema(CREDENTIAL_FORMATS)
        .default([...CREDENTIAL_FORMATS])
        .describe(
          'The credential formats that the `oid4vp` profile requests. Some wallets reject a query that includes a format they do not support.',
        ),
      linkPrefix: walletLinkPrefixSchema()
        .default(DEFAULT_WALLET_LINK_PREFIX)
        .describe(
          "The prefix of the link that opens a wallet: a scheme such as `haip-vp://` or `eu-eaap://`, or a wallet's https URL.",
        ),
      encryptResponse: booleanSchema()
        .default(false)
        .describe('Makes the `oid4vp` profile ask wallets for an encrypted response (`direct_post.jwt`).'),
      clientIdPrefix: z
        .enum(['decentralized_identifier', 'x509_hash', 'x509_san_dns'])
        .default('decentralized_identifier')
        .describe(
          'The OpenID4VP client id prefix with which the gateway identifies itself to wallets in the `oid4vp` profile.',
        ),
      certificate: certificateChainSchema(loadContext).describe(
        "A file with the gateway's P-256 certificate, followed by its chain. The `haip` profile and the x509 client id prefixes need it.",
      ),
      certificateKey: signingKeySchema(loadContext)
        .optional()
        .describe('The private key of `wallet.certificate`. Not needed if that key is in `signingKeys`.'),
      registrationCertificate: parsedFileContentSchema(loadContext, readRegistrationCertificate)
        .optional()
        .describe(
          'A file with the registration certificate, a JWT issued by the registrar of relying parties. The `oid4vp` and `haip` profiles send it in `verifier_info`.',
        ),
      requestUriMethod: z
        .enum(['get', 'post'])
        .default('post')
        .describe(
          'With `post`, links in the `oid4vp` and `haip` profiles tell the wallet that it may fetch the request object by POST. GET always works.',
        ),
      digitalCredentials: booleanSchema()
        .default(true)
        .describe('Offers login through the Digital Credentials API in browsers that support it.'),
      transactionData: booleanSchema()
        .default(false)
        .describe(
          "Sends an approval's details to SD-JWT wallets as `transaction_data`. A presentation that does not sign those details is rejected.",
        ),
      webWallets: z
        .array(webWalletSchema)
        .default([])
        .describe('Wallets that run in a browser. Each gets a button on the login page.'),
      requestSeconds: integerSchema(1, 900)
        .default(300)
        .describe("How long a login's QR code or wallet link is valid."),
      leewaySeconds: integerSchema(0, 600)
        .default(60)
        .describe("The tolerated difference between a wallet's clock and the gateway's."),
      extraTypes: z
        .array(nonEmptyStringSchema())
        .default([])
        .describe('Additional credential type names or IRIs to request from wallets.'),
      trustedAuthorities: z
        .array(nonEmptyStringSchema().regex(/^[\w-]+$/, 'must be base64url'))
        .default([])
        .describe(
          'Key identifiers of CAs, sent to wallets as a DCQL `aki` hint for choosing a credential. Only the `trust` section decides which credentials are accepted.',
        ),
    })
    .prefault({})
    .describe('How the gateway requests credentials from wallets.');
