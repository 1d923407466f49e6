// `lear-gateway/testing`: a sandbox in the test's own process.
import { createPrivateKey, type KeyObject } from 'node:crypto';
import type { Settings } from '../config/schema.js';
import type { CredentialFormat } from '../credential/verdict.js';
import { FORMATS } from '../presentation/wallet-profiles.js';
import type { OpenSandbox } from './index.js';
import { logIn, type LoginOptions, type TokenResponse } from './login.js';
import type { Member, Status } from './users.js';
import type { EmployeeOrder, MandateOrder } from './credential-spec.js';
import { runSandbox } from './run.js';
import { readGiven } from './settings.js';
import { present, type Holder } from './wallet/response.js';
import { openRequest, UnusableLink } from './wallet/request.js';

export type { CaseName } from './cases.js';
export type { LoginOptions, LoginRefused, TokenResponse } from './login.js';
export type { EmployeeOrder, MandateOrder, PowerOrder } from './credential-spec.js';

/** As in the configuration, but nothing is required. */
export type SandboxSettings = Partial<Settings>;

interface OwnKey {
  /** The holder's private key, or its PEM. By default the sandbox makes one. */
  privateKey?: KeyObject | string;
}

/** An employee or a machine, whose credential is in the sandbox's wallet. */
export interface SandboxMember {
  /** The holder's did:key. */
  readonly did: string;
  readonly privateKey: KeyObject;
  readonly organization: string;
  readonly credential: string;
  readonly credentialId: string;
  /** The next login is refused, and sessions are within three seconds. */
  revoke(): Promise<void>;
  /** The same, until `reinstate`. */
  suspend(): Promise<void>;
  reinstate(): Promise<void>;
  /** An OpenID4VCI link, by which another wallet takes this mandate for a key of its own. */
  offer(format?: CredentialFormat): string;
}

/** What the gateway told the wallet. */
export interface WalletReply {
  status: number;
  body: { redirect_uri?: string; error?: string; error_description?: string; reason?: string; reference?: string };
}

export interface Sandbox {
  readonly issuer: string;
  /** The home page, which shows each login and gate decision. */
  readonly home: string;
  /** The root certificate, as PEM. */
  readonly anchor: string;
  employee(order?: EmployeeOrder & OwnKey): Promise<SandboxMember>;
  machine(order?: MandateOrder & OwnKey): Promise<SandboxMember>;
  /** A whole login. A refused one rejects with a `LoginRefused`, which has the `reason`. */
  login(member: SandboxMember, options?: LoginOptions): Promise<TokenResponse>;
  /** Answers the link or the QR code of a login page, as a wallet would. */
  present(member: SandboxMember, walletLink: string | URL): Promise<WalletReply>;
  close(): Promise<void>;
}

/**
 * The gateway may be reading the list of a moment ago, and a login that came at once would share that reading. A check
 * of the member's credentials shares it too, so when that ends no such reading is left.
 */
async function outlastReadings({ verifier, credentials }: OpenSandbox, member: Member): Promise<void> {
  await Promise.all(FORMATS.map(async (format) => verifier.verify(await credentials.of(member, format))));
}

// A member keeps the issuer that made it, so that it can be shown to another sandbox, and be refused there.
const holders = new WeakMap<SandboxMember, Holder>();

function holderOf(member: SandboxMember): Holder {
  const holder = holders.get(member);
  if (!holder) throw new TypeError('That is no result of employee() or machine(). Is an `await` missing?');
  return holder;
}

async function enrol(
  sandbox: OpenSandbox,
  kind: Member['kind'],
  { privateKey, ...order }: OwnKey = {},
): Promise<SandboxMember> {
  const { members, credentials, issuance } = sandbox;
  const member = members.add(
    { ...order, kind },
    { privateKey: typeof privateKey === 'string' ? createPrivateKey(privateKey) : privateKey },
  );
  const { id, did, key = '', company, format = 'jwt_vc_json' } = member;
  const set = (status: Status) => async (): Promise<void> => {
    members.setStatus(id, status);
    await outlastReadings(sandbox, member);
  };
  if (member.status !== 'active') await outlastReadings(sandbox, member);
  const handle: SandboxMember = {
    did,
    privateKey: createPrivateKey(key),
    organization: company.id,
    credential: await credentials.of(member, format),
    credentialId: `urn:uuid:${id}`,
    revoke: set('revoked'),
    suspend: set('suspended'),
    reinstate: set('active'),
    offer: (chosen = format) => issuance.offer(member, chosen),
  };
  holders.set(handle, { member, credentials });
  return handle;
}

/** Starts a sandbox on a free loopback port, with settings or with the path of a configuration file. */
export async function startSandbox(settings: SandboxSettings | string = {}): Promise<Sandbox> {
  // A file's port is that of the gateway in production, and tests run side by side.
  const source =
    typeof settings === 'string' ? { given: readGiven(settings), port: 0 } : { given: { values: settings } };
  const sandbox = await runSandbox({ ...source, usualPort: 0 });
  return {
    issuer: sandbox.site.issuer,
    home: sandbox.home,
    anchor: sandbox.authority.root.pem,
    employee: (order) => enrol(sandbox, 'employee', order),
    machine: (order) => enrol(sandbox, 'machine', order),
    login: async (member, options) => logIn(sandbox, holderOf(member), options),
    async present(member, link) {
      const holder = holderOf(member);
      const { status, body } = await openRequest(sandbox.send, String(link)).then(
        (request) => present(sandbox.send, request, holder),
        (error: unknown) => {
          if (error instanceof UnusableLink && error.reply) return error.reply;
          throw error;
        },
      );
      return { status, body };
    },
    close: () => sandbox.close(),
  };
}
