// Adapts a user's gateway settings for use in a sandbox. Settings that this file does not mention are used unchanged.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isObject, toArray, type JsonObject } from '../common/json.js';
import { isLoopbackUrl } from '../config/fields.js';
import { ConfigError, type Finding, type SettingPath } from '../config/finding.js';
import { parseConfig } from '../config/index.js';
import { loadConfigFileWithParser } from '../config/load.js';
import type { Config, Settings } from '../config/schema.js';
import { exportPrivateKeyPem } from '../jws/key-pair.js';
import { ANY_LOOPBACK_REDIRECT_URI } from '../oidc/clients/redirect-uris.js';
import { ANY_RESOURCE } from '../oidc/resource-indicators.js';
import { SUPPORTED_SCOPES } from '../oidc/scope.js';
import type { Log } from '../telemetry/telemetry.js';
import { SANDBOX_NOTARY_COMPANY, type SandboxCa } from './authority.js';

/** Gateway settings before validation, with the information needed to report an error at its line in the file. */
export interface UnvalidatedSettings {
  values: JsonObject;
  /** The directory against which relative file paths in the settings are resolved. */
  directory?: string;
  file?: string;
  /** Adds the position in the configuration file to a validation error. */
  locate?: (finding: Finding) => Finding;
}

export const DEFAULT_SANDBOX_OAUTH_CLIENT = {
  client_id: 'dev',
  client_secret: 'dev-secret',
  client_name: 'your app',
  redirect_uris: ['http://127.0.0.1/callback'],
  grant_types: ['authorization_code', 'refresh_token'],
  scope: SUPPORTED_SCOPES.join(' '),
  approvals: true,
};

/** True if the settings define clients. If they define none, the sandbox adds its built-in `dev` client. */
export const hasConfiguredOAuthClients = ({ clients = [] }: JsonObject): boolean =>
  !Array.isArray(clients) || clients.length > 0;

// The sandbox ignores these settings: with production's store, signing keys or verifier certificates, a sandbox could
// impersonate the production gateway or change its data.
const CONFIG_SECTIONS_SANDBOX_IGNORES = ['store', 'signingKeys'];
const VERIFIER_CERTIFICATE_SETTINGS = ['certificate', 'certificateKey', 'registrationCertificate'];

const omitKeys = (values: JsonObject, names: string[]): JsonObject =>
  Object.fromEntries(Object.entries(values).filter(([name]) => !names.includes(name)));

/**
 * Reads a configuration file for a sandbox. Secrets in settings that the sandbox ignores do not have to be available.
 */
export function readSandboxSettingsFile(file: string): UnvalidatedSettings {
  const isUsedBySandbox = (path: SettingPath): boolean =>
    ![...CONFIG_SECTIONS_SANDBOX_IGNORES, 'issuer'].includes(String(path[0])) &&
    !VERIFIER_CERTIFICATE_SETTINGS.includes(String(path.at(-1)));
  const { config, locate } = loadConfigFileWithParser(
    (values, context) => ({ config: { values, ...context }, issues: [] }),
    file,
    isUsedBySandbox,
  );
  return { ...config, file, locate };
}

/**
 * Removes the verifier certificates and their private keys from every `wallet` section, including the sections of
 * clients and sites.
 */
function removeVerifierCertificateSettings(value: unknown, name = ''): unknown {
  if (Array.isArray(value)) return value.map((item) => removeVerifierCertificateSettings(item));
  if (!isObject(value)) return value;
  const members = Object.entries(name === 'wallet' ? omitKeys(value, VERIFIER_CERTIFICATE_SETTINGS) : value);
  return Object.fromEntries(members.map(([key, member]) => [key, removeVerifierCertificateSettings(member, key)]));
}

/** Adds entries to a settings section. A section that is not an object is left unchanged, for validation to report. */
const extendConfigSection = (section: unknown = {}, buildAdditions: (input: JsonObject) => JsonObject): unknown =>
  isObject(section) ? { ...section, ...buildAdditions(section) } : section;

export interface SandboxConfigAdditions {
  issuer: string;
  authority: SandboxCa;
  wallet: { name: string; url: string };
}

async function parseConfigWithSandboxAdditions(
  { values: rawValues, directory }: UnvalidatedSettings,
  { issuer, authority, wallet }: SandboxConfigAdditions,
): Promise<Config> {
  const values = removeVerifierCertificateSettings(omitKeys(rawValues, CONFIG_SECTIONS_SANDBOX_IGNORES)) as JsonObject;
  const accessCertificate = await authority.issueAccessCertificate(new URL(issuer).hostname);
  const keyTypes = JSON.stringify(values).includes('"RS256"') ? (['ec', 'rsa'] as const) : (['ec'] as const);
  // The configuration parser reads certificates only from files. These temporary files are deleted right after parsing,
  // so that no other program can be configured to trust the sandbox's certificates through them.
  const folder = mkdtempSync(join(tmpdir(), 'lear-sandbox-'));
  const writeTemporaryFile = (name: string, pem: string): string => (
    writeFileSync(join(folder, name), pem),
    join(folder, name)
  );
  try {
    const settings = {
      rateLimit: false,
      ...values,
      ...(!hasConfiguredOAuthClients(values) && {
        clients: [DEFAULT_SANDBOX_OAUTH_CLIENT],
        machines: values.machines ?? { open: true },
      }),
      issuer,
      signingKeys: keyTypes.map((type) => authority.getGatewaySigningKeyPem(type)),
      trust: extendConfigSection(values.trust, ({ anchors = [], attesters = [] }) => ({
        anchors: [...toArray(anchors), writeTemporaryFile('anchor.pem', authority.root.pem)],
        attesters: [...toArray(attesters), SANDBOX_NOTARY_COMPANY.id],
      })),
      wallet: extendConfigSection(values.wallet, ({ webWallets = [] }) => ({
        webWallets: [...toArray(webWallets), wallet],
        certificate: writeTemporaryFile('access.pem', accessCertificate.pem),
        certificateKey: exportPrivateKeyPem(accessCertificate.privateKey),
      })),
    };
    return parseConfig(settings as Settings, { directory });
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/**
 * Validates the user's settings and adds the sandbox's keys, trust anchor and wallet. Throws a `ConfigError` that lists
 * every invalid setting.
 */
export async function buildSandboxConfig(
  input: UnvalidatedSettings,
  additions: SandboxConfigAdditions,
): Promise<Config> {
  const config = await parseConfigWithSandboxAdditions(input, additions).catch((error: unknown) => {
    throw error instanceof ConfigError && input.locate
      ? new ConfigError(error.faults.map(input.locate), input.file)
      : error;
  });
  const { trust, session, wallet, branding, clients } = config;
  const permissiveClientSettings = {
    redirect_uris: [...DEFAULT_SANDBOX_OAUTH_CLIENT.redirect_uris, ANY_LOOPBACK_REDIRECT_URI],
    post_logout_redirect_uris: [ANY_LOOPBACK_REDIRECT_URI],
    resources: [ANY_RESOURCE],
  };
  return {
    ...config,
    clients: hasConfiguredOAuthClients(input.values)
      ? clients
      : clients.map((client) => ({ ...client, ...permissiveClientSettings })),
    // Status checks are always on and sessions are revalidated at least every second, so that a revocation takes effect
    // within seconds. The gateway never caches the sandbox's own status lists.
    trust: { ...trust, status: trust.status === 'off' ? 'best-effort' : trust.status },
    session: {
      ...session,
      recheckSeconds: Math.min(session.recheckSeconds, 1),
      graceSeconds: session.graceSeconds ?? session.recheckSeconds,
    },
    // Move the sandbox's wallet to the front, so that its button comes first on the login page. The wallet was appended
    // last for validation, so that errors in the user's own web wallets are reported at the right line.
    wallet: { ...wallet, webWallets: [...wallet.webWallets.slice(-1), ...wallet.webWallets.slice(0, -1)] },
    branding: { ...branding, sandbox: true },
  };
}

/**
 * Prevents a sandbox from affecting production: removes non-loopback URLs that the gateway would POST to, and the cache
 * folder that it would write to. Settings without an `issuer` cannot be production settings, so they keep all their
 * URLs, such as the URL of another container.
 */
export function removeProductionPostUrlsAndCacheDir(config: Config, rawValues: JsonObject, log: Log): Config {
  function keepUnlessProduction(address: string | undefined, setting: string): string | undefined {
    if (address === undefined || rawValues.issuer === undefined || isLoopbackUrl(new URL(address))) return address;
    log.warn({ setting }, 'a sandbox posts nothing to an address that may be production’s');
    return undefined;
  }

  const { clients, receipts, trust } = config;
  return {
    ...config,
    clients: clients.map((client, index) => ({
      ...client,
      backchannel_logout_uri: keepUnlessProduction(
        client.backchannel_logout_uri,
        `clients[${index}].backchannel_logout_uri`,
      ),
    })),
    receipts: { ...receipts, timestampUrl: keepUnlessProduction(receipts.timestampUrl, 'receipts.timestampUrl') },
    // A gateway trusts its cache of EU trusted lists, and a sandbox may be configured to accept lists from other
    // signers. So a sandbox must not write to production's cache folder.
    trust: { ...trust, euLists: trust.euLists && { ...trust.euLists, cacheDir: undefined } },
  };
}
