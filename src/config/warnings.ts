import { readFileSync } from 'node:fs';
import { quoteUntrustedValue } from '../common/text.js';
import {
  isMalformedIdListEntry,
  PARTICIPANT_LIST_FORMAT,
  REVOKED_CREDENTIALS_LIST_FORMAT,
  type OperatorIdListFormat,
} from '../credential/operator-lists/formats.js';
import type { CredentialTrustOptions, OperatorIdListOptions } from '../credential/options.js';
import { findMissingAudienceWarnings, findGateConfigWarnings, findUnsetPreflightsWarnings } from '../gate/warnings.js';
import { getAcceptedPowerTypesAndDomains } from '../mandate/requirements.js';
import { getOrganizationCountry } from '../mandate/serial-number.js';
import { stripDidElsiPrefix } from '../mandate/taxonomy.js';
import { parseDomeClientList } from '../oidc/clients/dome-client-list.js';
import { isPublicClient, type Client } from '../oidc/clients/client.js';
import { splitOnSpaces } from '../oidc/scope.js';
import { SANDBOX_ROOT_ORGANIZATION } from '../common/sandbox-root.js';
import { isLoopbackUrl, isNonLoopbackPlainHttp } from './fields.js';
import type { Finding, SettingPath } from './finding.js';
import type { Config } from './schema.js';
import { listClientsWithConfigPaths, findSiteConfigWarnings } from './sites.js';
import { findWalletCertificateWarnings } from './wallet-findings.js';

const MIN_ADVISED_CLIENT_SECRET_LENGTH = 24;
const TRUST_STATED_EMAIL_WARNING =
  "any company can have another's address marked as verified; no app may link accounts by it";

const buildWarningIf = (condition: boolean, path: SettingPath, message: string): Finding[] =>
  condition ? [{ path, message }] : [];

function findTrustConfigWarnings({ trust, outbound }: Config): Finding[] {
  const consequences = { off: 'is accepted', 'best-effort': 'is accepted while its issuer cannot be reached' };
  const warnIfNotRequired = (key: 'revocation' | 'status', subject: string): Finding[] =>
    trust[key] === 'require'
      ? []
      : [{ path: ['trust', key], message: `a revoked ${subject} ${consequences[trust[key]]}` }];
  return [
    ...buildWarningIf(
      trust.anchors.length === 0 && !trust.euLists,
      ['trust'],
      'no anchors and no euLists: nobody can log in',
    ),
    ...buildWarningIf(
      trust.anchors.some(({ issuer }) => issuer.get('organizationName') === SANDBOX_ROOT_ORGANIZATION),
      ['trust', 'anchors'],
      "holds a sandbox's root: whoever can use that sandbox can act for any company",
    ),
    ...warnIfNotRequired('revocation', 'certificate'),
    ...warnIfNotRequired('status', 'credential'),
    ...buildWarningIf(trust.trustStatedEmail, ['trust', 'trustStatedEmail'], TRUST_STATED_EMAIL_WARNING),
    ...buildWarningIf(
      outbound.allowPrivate,
      ['outbound', 'allowPrivate'],
      'a credential can send the gateway to your own network',
    ),
  ];
}

/**
 * Warns about malformed organisation ids. Ids are compared in full, so a tax number without its prefix (such as VATES-)
 * matches no certificate.
 */
function findOrganizationIdWarnings({ trust, gate }: Config): Finding[] {
  const check = (path: SettingPath, ids: string[]): Finding[] =>
    ids
      .filter((id) => getOrganizationCountry(stripDidElsiPrefix(id)) === undefined)
      .map((id) => ({
        path,
        message: `${quoteUntrustedValue(id)} does not look like an organizationIdentifier, such as VATES-B00000017`,
      }));
  return [
    ...trust.attesters.flatMap(({ organization }, index) => check(['trust', 'attesters', index], [organization])),
    ...check(['trust', 'participants'], trust.participants?.ids ?? []),
    ...check(['trust', 'emailDomains'], Object.keys(trust.emailDomains)),
    ...check(['trust', 'gzipStatusListIssuers'], trust.gzipStatusListIssuers),
    ...check(['gate', 'organization'], gate.organization === undefined ? [] : [gate.organization]),
  ];
}

function findMalformedListEntryWarnings(
  key: string,
  list: OperatorIdListOptions | undefined,
  format: OperatorIdListFormat,
): Finding[] {
  const warn = (entries: string[], prefix = ''): Finding[] =>
    entries.filter(isMalformedIdListEntry).map((entry) => ({
      path: ['trust', key],
      message: `${prefix}${quoteUntrustedValue(entry)} is no id: look for a missing dash, or a stray quote or comma`,
    }));
  const files = (list?.sources ?? []).filter((source) => 'file' in source);
  return [
    ...warn(list?.ids ?? []),
    ...files.flatMap(({ file }) => warn(format.parse(readFileSync(file)), `${file}: `)),
  ];
}

/** Warns about entries in the lists of revoked credentials and participants that are valid YAML, but cannot be ids. */
export const findIdListWarnings = ({ revokedCredentials, participants }: CredentialTrustOptions): Finding[] => [
  ...findMalformedListEntryWarnings('revokedCredentials', revokedCredentials, REVOKED_CREDENTIALS_LIST_FORMAT),
  ...findMalformedListEntryWarnings('participants', participants, PARTICIPANT_LIST_FORMAT),
];

function findUnsatisfiablePowerWarnings(config: Config): Finding[] {
  const { organization } = config.gate;
  return listClientsWithConfigPaths(config).flatMap(({ client: { requires, domains }, path }) =>
    requires.powers.flatMap((required, index) =>
      buildWarningIf(
        getAcceptedPowerTypesAndDomains(required, { organization, domains }).length === 0,
        [...path, 'requires', 'powers', index],
        'nobody can meet it: give it the organisation as its domain, or set gate.organization',
      ),
    ),
  );
}

function findReceiptAndApprovalWarnings({ clients }: Config): Finding[] {
  return clients.flatMap((client, index) => [
    ...buildWarningIf(
      (client.approvals || splitOnSpaces(client.scope).includes('receipt')) && client.domains !== undefined,
      ['clients', index, 'domains'],
      'a receipt holds the whole credential, so this client also sees the powers of other domains',
    ),
    ...buildWarningIf(
      client.approvals && isPublicClient(client),
      ['clients', index, 'approvals'],
      'has no effect: only a client that authenticates can push an approval',
    ),
  ]);
}

function findWarningsForOneClient(client: Client, index: number): Finding[] {
  const { client_secret: secret, jwks_uri: keys = '', backchannel_logout_uri: logout = '' } = client;
  const settingPath = (key: keyof Client): SettingPath => ['clients', index, key];
  return [
    ...buildWarningIf(client.trustStatedEmail === true, settingPath('trustStatedEmail'), TRUST_STATED_EMAIL_WARNING),
    ...buildWarningIf(
      secret !== undefined && secret.length < MIN_ADVISED_CLIENT_SECRET_LENGTH,
      settingPath('client_secret'),
      `is shorter than ${MIN_ADVISED_CLIENT_SECRET_LENGTH} characters, and may be guessed`,
    ),
    ...buildWarningIf(
      client.redirect_uris.some(isNonLoopbackPlainHttp),
      settingPath('redirect_uris'),
      'codes would travel over plain http',
    ),
    ...buildWarningIf(isNonLoopbackPlainHttp(keys), settingPath('jwks_uri'), 'keys would be fetched over plain http'),
    ...buildWarningIf(
      isNonLoopbackPlainHttp(logout),
      settingPath('backchannel_logout_uri'),
      'logout tokens would be sent over plain http',
    ),
  ];
}

function findWarningsForAllClients({ clients, clientLists, clientListDomains, machines, wallet }: Config): Finding[] {
  return [
    ...clients.flatMap(findWarningsForOneClient),
    ...clientLists.flatMap((source, index): Finding[] => {
      const path = ['clientLists', index];
      if ('url' in source) {
        return buildWarningIf(isNonLoopbackPlainHttp(source.url), path, 'whoever is on the way could add clients');
      }
      const { skipped, warnings } = parseDomeClientList(readFileSync(source.file), clients);
      return [...skipped, ...warnings].map((message) => ({ path, message }));
    }),
    ...buildWarningIf(
      clientLists.length > 0 && !wallet.profiles.includes('dome'),
      ['wallet', 'profiles'],
      "DOME's apps are listed, but its wallets need the dome profile",
    ),
    ...buildWarningIf(
      clientLists.length > 0 && !clientListDomains,
      ['clientLists'],
      "without clientListDomains, such as [DOME], a listed app gets the powers of every domain, and DOME's marketplace does not read a power's domain",
    ),
    ...buildWarningIf(machines.open, ['machines', 'open'], 'any trusted organisation can get tokens for its machines'),
  ];
}

/** Returns warnings about settings that are valid, but risky or probably not what the operator intended. */
export function findConfigWarnings(config: Config, now: number): Finding[] {
  const { issuer, store, wallet, gate, trust, rateLimit } = config;
  const isPublic = !isLoopbackUrl(new URL(issuer));
  return [
    ...findTrustConfigWarnings(config),
    ...findOrganizationIdWarnings(config),
    ...findIdListWarnings(config.trust),
    ...findWarningsForAllClients(config),
    ...findUnsatisfiablePowerWarnings(config),
    ...findReceiptAndApprovalWarnings(config),
    ...findSiteConfigWarnings(config),
    ...buildWarningIf(
      isPublic && store.kind === 'memory',
      ['store'],
      'in memory, a restart ends every session and replicas share none',
    ),
    ...buildWarningIf(isPublic && rateLimit === false, ['rateLimit'], 'one caller can fill the store with logins'),
    ...buildWarningIf(
      wallet.profiles.includes('dome'),
      ['wallet', 'profiles'],
      'dome accepts presentations that name no verifier, and cannot tie an answer to the browser',
    ),
    ...findWalletCertificateWarnings(config, now),
    ...[
      ...findGateConfigWarnings(gate),
      ...findMissingAudienceWarnings(gate),
      ...findUnsetPreflightsWarnings(gate),
    ].map(({ path, message }) => ({
      path: ['gate', ...path],
      message,
    })),
    ...gate.rules.flatMap(({ participant }, index) =>
      buildWarningIf(
        !!participant && !trust.participants,
        ['gate', 'rules', index],
        'admits nobody without trust.participants',
      ),
    ),
  ];
}
