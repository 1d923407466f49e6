// A user's settings, as a sandbox runs them. Whatever is not named here is passed through.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isObject, toArray, type JsonObject } from '../common/json.js';
import { isLoopback } from '../config/fields.js';
import { ConfigError, type Finding, type SettingPath } from '../config/finding.js';
import { parseConfig } from '../config/index.js';
import { loadWithParser } from '../config/load.js';
import type { Config, Settings } from '../config/schema.js';
import { exportPrivateKeyPem } from '../jws/key-pair.js';
import { ANY_LOOPBACK_REDIRECT_URI } from '../oidc/clients/redirect-uris.js';
import { ANY_RESOURCE } from '../oidc/resource-indicators.js';
import { SUPPORTED_SCOPES } from '../oidc/scope.js';
import type { Log } from '../telemetry/telemetry.js';
import { NOTARY, type SandboxCa } from './authority.js';

/** Settings as they were written, with the way back to their file. */
export interface SettingsInput {
  values: JsonObject;
  /** What their paths are relative to. */
  directory?: string;
  file?: string;
  locate?: (finding: Finding) => Finding;
}

export const DEV_CLIENT = {
  client_id: 'dev',
  client_secret: 'dev-secret',
  client_name: 'your app',
  redirect_uris: ['http://127.0.0.1/callback'],
  grant_types: ['authorization_code', 'refresh_token'],
  scope: SUPPORTED_SCOPES.join(' '),
  approvals: true,
};

/** Where they name none, the sandbox has `dev`. */
export const definesClients = ({ clients = [] }: JsonObject): boolean => !Array.isArray(clients) || clients.length > 0;

// Each would let a sandbox act as the gateway in production, or on it.
const IGNORED_SECTIONS = ['store', 'signingKeys'];
const WALLET_IDENTITY_KEYS = ['certificate', 'certificateKey', 'registrationCertificate'];

const omitKeys = (values: JsonObject, names: string[]): JsonObject =>
  Object.fromEntries(Object.entries(values).filter(([name]) => !names.includes(name)));

/** Reads a configuration whose secrets for production need not be at hand. */
export function readSettingsFile(file: string): SettingsInput {
  const isUsedBySandbox = (path: SettingPath): boolean =>
    ![...IGNORED_SECTIONS, 'issuer'].includes(String(path[0])) && !WALLET_IDENTITY_KEYS.includes(String(path.at(-1)));
  const { config, locate } = loadWithParser(
    (values, context) => ({ config: { values, ...context }, faults: [] }),
    file,
    isUsedBySandbox,
  );
  return { ...config, file, locate };
}

/** Takes the gateway's certificates and their keys out of every `wallet`, be it a client's or a site's. */
function removeWalletIdentity(value: unknown, name = ''): unknown {
  if (Array.isArray(value)) return value.map((item) => removeWalletIdentity(item));
  if (!isObject(value)) return value;
  const members = Object.entries(name === 'wallet' ? omitKeys(value, WALLET_IDENTITY_KEYS) : value);
  return Object.fromEntries(members.map(([key, member]) => [key, removeWalletIdentity(member, key)]));
}

/** A section that is no object is left as it is, so that it is reported. */
const extendSection = (section: unknown = {}, buildAdditions: (input: JsonObject) => JsonObject): unknown =>
  isObject(section) ? { ...section, ...buildAdditions(section) } : section;

export interface SandboxAdditions {
  issuer: string;
  authority: SandboxCa;
  wallet: { name: string; url: string };
}

async function parseWithSandboxKeys(
  { values: rawValues, directory }: SettingsInput,
  { issuer, authority, wallet }: SandboxAdditions,
): Promise<Config> {
  const values = removeWalletIdentity(omitKeys(rawValues, IGNORED_SECTIONS)) as JsonObject;
  const accessCertificate = await authority.issueAccessCertificate(new URL(issuer).hostname);
  const keyTypes = JSON.stringify(values).includes('"RS256"') ? (['ec', 'rsa'] as const) : (['ec'] as const);
  // Certificates are read from files, which are gone again before anything else could be made to trust them.
  const folder = mkdtempSync(join(tmpdir(), 'lear-sandbox-'));
  const writeTemporaryFile = (name: string, pem: string): string => (
    writeFileSync(join(folder, name), pem),
    join(folder, name)
  );
  try {
    const settings = {
      rateLimit: false,
      ...values,
      ...(!definesClients(values) && { clients: [DEV_CLIENT], machines: values.machines ?? { open: true } }),
      issuer,
      signingKeys: keyTypes.map((type) => authority.getSigningKey(type)),
      trust: extendSection(values.trust, ({ anchors = [], attesters = [] }) => ({
        anchors: [...toArray(anchors), writeTemporaryFile('anchor.pem', authority.root.pem)],
        attesters: [...toArray(attesters), NOTARY.id],
      })),
      wallet: extendSection(values.wallet, ({ webWallets = [] }) => ({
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

/** Throws a `ConfigError` with every fault. */
export async function buildSandboxConfig(input: SettingsInput, additions: SandboxAdditions): Promise<Config> {
  const config = await parseWithSandboxKeys(input, additions).catch((error: unknown) => {
    throw error instanceof ConfigError && input.locate
      ? new ConfigError(error.faults.map(input.locate), input.file)
      : error;
  });
  const { trust, session, wallet, branding, clients } = config;
  const permissiveClientSettings = {
    redirect_uris: [...DEV_CLIENT.redirect_uris, ANY_LOOPBACK_REDIRECT_URI],
    post_logout_redirect_uris: [ANY_LOOPBACK_REDIRECT_URI],
    resources: [ANY_RESOURCE],
  };
  return {
    ...config,
    clients: definesClients(input.values)
      ? clients
      : clients.map((client) => ({ ...client, ...permissiveClientSettings })),
    // These two make a revocation show within seconds. The sandbox's own lists are never cached.
    trust: { ...trust, status: trust.status === 'off' ? 'best-effort' : trust.status },
    session: {
      ...session,
      recheckSeconds: Math.min(session.recheckSeconds, 1),
      graceSeconds: session.graceSeconds ?? session.recheckSeconds,
    },
    // The sandbox's wallet was added last, so that a fault in another is reported at its own line. Its button leads.
    wallet: { ...wallet, webWallets: [...wallet.webWallets.slice(-1), ...wallet.webWallets.slice(0, -1)] },
    branding: { ...branding, sandbox: true },
  };
}

/**
 * A sandbox reads what production reads, but posts to none of its addresses and writes to none of its folders. Settings
 * that name no issuer cannot be production's, so their addresses all hold, such as another container's.
 */
export function isolateFromProduction(config: Config, rawValues: JsonObject, log: Log): Config {
  function keepUnlessProduction(address: string | undefined, setting: string): string | undefined {
    if (address === undefined || rawValues.issuer === undefined || isLoopback(new URL(address))) return address;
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
    // The gateway believes its cache, and a sandbox may have been told to take other signers' lists.
    trust: { ...trust, euLists: trust.euLists && { ...trust.euLists, cacheDir: undefined } },
  };
}
