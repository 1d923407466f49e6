import { readFileSync } from 'node:fs';
import { quote } from '../common/text.js';
import {
  isMalformedEntry,
  PARTICIPANTS_FORMAT,
  REVOKED_CREDENTIALS_FORMAT,
  type OperatorListFormat,
} from '../credential/operator-lists/formats.js';
import type { CredentialTrustOptions, OperatorListOptions } from '../credential/options.js';
import { findAudienceWarnings, findGateWarnings, findPreflightWarnings } from '../gate/warnings.js';
import { requiredScopes } from '../mandate/requirements.js';
import { getOrganizationCountry } from '../mandate/serial-number.js';
import { stripDidElsiPrefix } from '../mandate/taxonomy.js';
import { readClientList } from '../oidc/clients/dome-client-list.js';
import { isPublicClient, type Client } from '../oidc/clients/client.js';
import { splitOnSpaces } from '../oidc/scope.js';
import { SANDBOX_ROOT_ORGANIZATION } from '../common/sandbox-root.js';
import { isLoopback, isPlainHttp } from './fields.js';
import type { Finding, SettingPath } from './finding.js';
import type { Config } from './schema.js';
import { listClientsWithPaths, findSiteWarnings } from './sites.js';
import { findWalletWarnings } from './wallet-findings.js';

const MIN_SECRET_LENGTH = 24;
const TRUST_STATED_EMAIL_WARNING =
  "any company can have another's address marked as verified; no app may link accounts by it";

const warnIf = (condition: boolean, path: SettingPath, message: string): Finding[] =>
  condition ? [{ path, message }] : [];

function findTrustWarnings({ trust, outbound }: Config): Finding[] {
  const consequences = { off: 'is accepted', 'best-effort': 'is accepted while its issuer cannot be reached' };
  const warnIfNotRequired = (key: 'revocation' | 'status', subject: string): Finding[] =>
    trust[key] === 'require'
      ? []
      : [{ path: ['trust', key], message: `a revoked ${subject} ${consequences[trust[key]]}` }];
  return [
    ...warnIf(trust.anchors.length === 0 && !trust.euLists, ['trust'], 'no anchors and no euLists: nobody can log in'),
    ...warnIf(
      trust.anchors.some(({ issuer }) => issuer.get('organizationName') === SANDBOX_ROOT_ORGANIZATION),
      ['trust', 'anchors'],
      "holds a sandbox's root: whoever can use that sandbox can act for any company",
    ),
    ...warnIfNotRequired('revocation', 'certificate'),
    ...warnIfNotRequired('status', 'credential'),
    ...warnIf(trust.trustStatedEmail, ['trust', 'trustStatedEmail'], TRUST_STATED_EMAIL_WARNING),
    ...warnIf(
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
        message: `${quote(id)} does not look like an organizationIdentifier, such as VATES-B00000017`,
      }));
  return [
    ...trust.attesters.flatMap(({ organization }, index) => check(['trust', 'attesters', index], [organization])),
    ...check(['trust', 'participants'], trust.participants?.ids ?? []),
    ...check(['trust', 'emailDomains'], Object.keys(trust.emailDomains)),
    ...check(['trust', 'gzipStatusListIssuers'], trust.gzipStatusListIssuers),
    ...check(['gate', 'organization'], gate.organization === undefined ? [] : [gate.organization]),
  ];
}

function findMalformedIds(key: string, list: OperatorListOptions | undefined, format: OperatorListFormat): Finding[] {
  const warn = (entries: string[], prefix = ''): Finding[] =>
    entries.filter(isMalformedEntry).map((entry) => ({
      path: ['trust', key],
      message: `${prefix}${quote(entry)} is no id: look for a missing dash, or a stray quote or comma`,
    }));
  const files = (list?.sources ?? []).filter((source) => 'file' in source);
  return [
    ...warn(list?.ids ?? []),
    ...files.flatMap(({ file }) => warn(format.parse(readFileSync(file)), `${file}: `)),
  ];
}

/** Warns about entries in the lists of revoked credentials and participants that are valid YAML, but cannot be ids. */
export const findIdListWarnings = ({ revokedCredentials, participants }: CredentialTrustOptions): Finding[] => [
  ...findMalformedIds('revokedCredentials', revokedCredentials, REVOKED_CREDENTIALS_FORMAT),
  ...findMalformedIds('participants', participants, PARTICIPANTS_FORMAT),
];

function findRequirementWarnings(config: Config): Finding[] {
  const { organization } = config.gate;
  return listClientsWithPaths(config).flatMap(({ client: { requires, domains }, path }) =>
    requires.powers.flatMap((required, index) =>
      warnIf(
        requiredScopes(required, { organization, domains }).length === 0,
        [...path, 'requires', 'powers', index],
        'nobody can meet it: give it the organisation as its domain, or set gate.organization',
      ),
    ),
  );
}

function findReceiptWarnings({ clients }: Config): Finding[] {
  return clients.flatMap((client, index) => [
    ...warnIf(
      (client.approvals || splitOnSpaces(client.scope).includes('receipt')) && client.domains !== undefined,
      ['clients', index, 'domains'],
      'a receipt holds the whole credential, so this client also sees the powers of other domains',
    ),
    ...warnIf(
      client.approvals && isPublicClient(client),
      ['clients', index, 'approvals'],
      'has no effect: only a client that authenticates can push an approval',
    ),
  ]);
}

function findWarningsForClient(client: Client, index: number): Finding[] {
  const { client_secret: secret, jwks_uri: keys = '', backchannel_logout_uri: logout = '' } = client;
  const settingPath = (key: keyof Client): SettingPath => ['clients', index, key];
  return [
    ...warnIf(client.trustStatedEmail === true, settingPath('trustStatedEmail'), TRUST_STATED_EMAIL_WARNING),
    ...warnIf(
      secret !== undefined && secret.length < MIN_SECRET_LENGTH,
      settingPath('client_secret'),
      `is shorter than ${MIN_SECRET_LENGTH} characters, and may be guessed`,
    ),
    ...warnIf(
      client.redirect_uris.some(isPlainHttp),
      settingPath('redirect_uris'),
      'codes would travel over plain http',
    ),
    ...warnIf(isPlainHttp(keys), settingPath('jwks_uri'), 'keys would be fetched over plain http'),
    ...warnIf(
      isPlainHttp(logout),
      settingPath('backchannel_logout_uri'),
      'logout tokens would be sent over plain http',
    ),
  ];
}

function findClientWarnings({ clients, clientLists, clientListDomains, machines, wallet }: Config): Finding[] {
  return [
    ...clients.flatMap(findWarningsForClient),
    ...clientLists.flatMap((source, index): Finding[] => {
      const path = ['clientLists', index];
      if ('url' in source) return warnIf(isPlainHttp(source.url), path, 'whoever is on the way could add clients');
      const { skipped, warnings } = readClientList(readFileSync(source.file), clients);
      return [...skipped, ...warnings].map((message) => ({ path, message }));
    }),
    ...warnIf(
      clientLists.length > 0 && !wallet.profiles.includes('dome'),
      ['wallet', 'profiles'],
      "DOME's apps are listed, but its wallets need the dome profile",
    ),
    ...warnIf(
      clientLists.length > 0 && !clientListDomains,
      ['clientLists'],
      "without clientListDomains, such as [DOME], a listed app gets the powers of every domain, and DOME's marketplace does not read a power's domain",
    ),
    ...warnIf(machines.open, ['machines', 'open'], 'any trusted organisation can get tokens for its machines'),
  ];
}

/** Returns warnings about settings that are valid, but risky or probably not what the operator intended. */
export function findConfigWarnings(config: Config, now: number): Finding[] {
  const { issuer, store, wallet, gate, trust, rateLimit } = config;
  const isPublic = !isLoopback(new URL(issuer));
  return [
    ...findTrustWarnings(config),
    ...findOrganizationIdWarnings(config),
    ...findIdListWarnings(config.trust),
    ...findClientWarnings(config),
    ...findRequirementWarnings(config),
    ...findReceiptWarnings(config),
    ...findSiteWarnings(config),
    ...warnIf(
      isPublic && store.kind === 'memory',
      ['store'],
      'in memory, a restart ends every session and replicas share none',
    ),
    ...warnIf(isPublic && rateLimit === false, ['rateLimit'], 'one caller can fill the store with logins'),
    ...warnIf(
      wallet.profiles.includes('dome'),
      ['wallet', 'profiles'],
      'dome accepts presentations that name no verifier, and cannot tie an answer to the browser',
    ),
    ...findWalletWarnings(config, now),
    ...[...findGateWarnings(gate), ...findAudienceWarnings(gate), ...findPreflightWarnings(gate)].map(
      ({ path, message }) => ({
        path: ['gate', ...path],
        message,
      }),
    ),
    ...gate.rules.flatMap(({ participant }, index) =>
      warnIf(
        !!participant && !trust.participants,
        ['gate', 'rules', index],
        'admits nobody without trust.participants',
      ),
    ),
  ];
}
