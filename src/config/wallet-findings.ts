// Finds configuration problems that would make a wallet reject the gateway's presentation request, before a user runs
// into them.
import { DAY_MS } from '../common/clock.js';
import { getErrorMessage, quoteUntrustedValue } from '../common/text.js';
import { Certificate } from '../pki/certificate.js';
import { PRESENTATION_FORMAT_HANDLERS } from '../presentation/formats/index.js';
import type { ClaimPath } from '../presentation/formats/sd-jwt-claim-paths.js';
import { buildWalletProfiles, type WalletProfile } from '../presentation/wallet-profiles.js';
import { getCredentialTypesToRequest } from '../presentation/dcql.js';
import {
  isClaimPathCoveredByRegistration,
  getRegistrationCertClaimPaths,
  type RegistrationCertificate,
} from '../presentation/registration-certificate.js';
import type { Finding } from './finding.js';
import type { Config } from './schema.js';
import { resolveVerifierCertificate } from './verifier-certificate.js';
import { listWalletConfigEntries, resolveWalletOptions, type WalletConfigEntry } from './wallet-options.js';

const CERTIFICATE_EXPIRY_WARNING_DAYS = 14;
// A registration certificate's expiry is announced earlier than an X.509 certificate's, because a registrar renews more
// slowly than a CA.
const REGISTRATION_EXPIRY_WARNING_DAYS = 30;

type WalletAndKeysConfig = Pick<Config, 'wallet' | 'signingKeys'> & { issuer?: string };

/**
 * Collects errors or warnings without duplicates. Each is reported at the setting that supplies the value: a client's
 * or site's override, or else the top-level `wallet` section.
 */
function collectWalletConfigFindings(
  key: 'certificate' | 'registrationCertificate',
  scopes: WalletConfigEntry[],
  getMessages: (scope: WalletConfigEntry) => (string | false | undefined)[],
): Finding[] {
  const findings = scopes.flatMap((scope) => {
    const overrides = scope.overrides[key] ?? scope.overrides.certificate ?? scope.overrides.certificateKey;
    const path = [...(overrides ? scope.path : ['wallet']), key];
    return getMessages(scope).flatMap((message) => (message ? [{ path, message }] : []));
  });
  return [...new Map(findings.map((finding) => [JSON.stringify(finding), finding])).values()];
}

function findVerifierCertificateError(
  config: WalletAndKeysConfig,
  { overrides }: WalletConfigEntry,
  isRequired: boolean,
): string | undefined {
  const { wallet, issuer } = config;
  const certificate = resolveVerifierCertificate(config, overrides);
  const profiles = isRequired ? (overrides.profiles ?? wallet.profiles) : [];
  const haip = profiles.includes('haip');
  if (!certificate) {
    if (haip) return 'is required by the haip profile, which names the gateway by x509_hash';
    return isRequired && wallet.clientIdPrefix.startsWith('x509')
      ? `is required by ${wallet.clientIdPrefix}`
      : undefined;
  }
  if (haip && certificate.selfSigned) return 'is self-signed, which HAIP forbids';
  if (wallet.clientIdPrefix !== 'x509_san_dns' || issuer === undefined) return undefined;
  const { hostname } = new URL(issuer);
  const hasHostname = certificate.leaf.checkHost(hostname, { subject: 'never', wildcards: false });
  return hasHostname ? undefined : `has no dNSName ${hostname}, which x509_san_dns needs`;
}

export function findWalletConfigErrors(sections: Partial<Config>): Finding[] {
  const { wallet, signingKeys, issuer, clients, clientLists = [] } = sections;
  if (!wallet || !signingKeys) return [];
  const scopes = listWalletConfigEntries(sections);
  const [gateway, ...others] = scopes;
  // A gateway that acts as an intermediary has a certificate for each client, and needs no certificate of its own.
  const isIntermediary = others.some(({ overrides }) => overrides.certificate) && clientLists.length === 0;
  const overridesWithoutLogins = new Set<WalletConfigEntry['overrides']>(
    clients?.filter((client) => !client.grant_types.includes('authorization_code')).map((client) => client.wallet),
  );
  const hasNoLogins = (scope: WalletConfigEntry): boolean =>
    scope === gateway ? isIntermediary : overridesWithoutLogins.has(scope.overrides);
  return collectWalletConfigFindings('certificate', scopes, (scope) => {
    try {
      return [findVerifierCertificateError({ wallet, signingKeys, issuer }, scope, !hasNoLogins(scope))];
    } catch (error) {
      return [getErrorMessage(error)];
    }
  });
}

function describeRegistrationSubjectMismatch(
  { presenter }: RegistrationCertificate,
  x5c: string | undefined,
): string | false {
  if (x5c === undefined) return 'counts only beside an access certificate, and wallet.certificate names none';
  const { subject } = Certificate.fromBase64(x5c);
  const subjectId = subject.get('organizationIdentifier') ?? subject.get('serialNumber');
  return (
    subjectId !== presenter &&
    `is for ${quoteUntrustedValue(presenter)}, but the access certificate names ${quoteUntrustedValue(subjectId)}`
  );
}

function describeUnregisteredClaims(
  registered: ClaimPath[] | undefined,
  sets: ClaimPath[][],
  requested: string,
): string | false {
  if (!registered) return `does not register ${requested}, which the query asks for`;
  const unregistered = sets.map((set) => set.filter((path) => !isClaimPathCoveredByRegistration(registered, path)));
  if (unregistered.length === 0 || unregistered.some((paths) => paths.length === 0)) return false;
  const [fewest] = unregistered.filter((_, index) => sets[index]?.length !== 1).toSorted((a, b) => a.length - b.length);
  return `does not cover the claims ${JSON.stringify(fewest)}, which the query asks for; register ["mandate"]`;
}

function findRegistrationCertWarnings(
  config: Config,
  { overrides, credentialTypes }: WalletConfigEntry,
  now: number,
): (string | false)[] {
  const options = resolveWalletOptions(config, overrides);
  const { registration, certificate, claimSets } = options;
  if (!registration) return [];
  const { typ, expiresAt = Infinity } = registration;
  const profilesByName = buildWalletProfiles(options);
  const profiles = (overrides.profiles ?? config.wallet.profiles)
    .map((name) => profilesByName[name])
    .filter(({ sendsRegistrationCertificate }) => sendsRegistrationCertificate);
  const usesX509ClientId = ({ clientId }: WalletProfile): boolean => clientId.startsWith('x509');
  return [
    typ !== 'rc-wrp+jwt' && `has the typ ${quoteUntrustedValue(typ)}; wallets look for "rc-wrp+jwt"`,
    expiresAt - now < REGISTRATION_EXPIRY_WARNING_DAYS * DAY_MS &&
      `has expired, or will within ${REGISTRATION_EXPIRY_WARNING_DAYS} days`,
    profiles.length === 0 &&
      (!!overrides.registrationCertificate || !overrides.profiles) &&
      'is sent only in oid4vp and haip',
    profiles.length > 0 && describeRegistrationSubjectMismatch(registration, certificate?.x5c[0]),
    !!certificate &&
      profiles.length > 0 &&
      !profiles.some(usesX509ClientId) &&
      'counts only in a request that the access certificate signs; use the haip profile or an x509 clientIdPrefix',
    ...[...new Set(profiles.flatMap(({ formats }) => formats))].map((format) => {
      const types = getCredentialTypesToRequest(format, credentialTypes, options);
      const registered = getRegistrationCertClaimPaths(registration, format, types);
      if (!PRESENTATION_FORMAT_HANDLERS[format].selectsClaims) {
        return describeUnregisteredClaims(registered, [], `${format} (see wallet.formats)`);
      }
      return describeUnregisteredClaims(
        registered,
        claimSets,
        `${format} with a vct such as ${quoteUntrustedValue(types[0])}`,
      );
    }),
  ];
}

export function findWalletCertificateWarnings(config: Config, now: number): Finding[] {
  const scopes = listWalletConfigEntries(config);
  const expiresSoon = ({ overrides }: WalletConfigEntry): boolean =>
    Date.parse(resolveVerifierCertificate(config, overrides)?.leaf.validTo ?? '') - now <
    CERTIFICATE_EXPIRY_WARNING_DAYS * DAY_MS;
  return [
    ...collectWalletConfigFindings('certificate', scopes, (scope) => [
      expiresSoon(scope) && `has expired, or will within ${CERTIFICATE_EXPIRY_WARNING_DAYS} days`,
    ]),
    ...collectWalletConfigFindings('registrationCertificate', scopes, (scope) =>
      findRegistrationCertWarnings(config, scope, now),
    ),
  ];
}
