import { setTimeout as sleep } from 'node:timers/promises';
import { LIMITS } from '../common/limits.js';
import { memoizeWeak } from '../common/memoize.js';
import { Refusal } from '../common/refusal.js';
import { Certificate, getCertificateKey } from '../pki/certificate.js';
import { openCrlFiles } from '../pki/crl-files.js';
import type { Crl } from '../pki/crl.js';
import { IssuerFetcher } from '../pki/issuer-fetcher.js';
import { RevocationChecker, type RevocationOptions } from '../pki/revocation.js';
import {
  createChainValidator,
  withIssuerFetching,
  type ChainDiagnostics,
  type ChainValidator,
} from './chain-validator.js';
import { TrustedListValidator } from './trusted-list-validator.js';
import type { TrustedListReport } from './lists/report.js';
import { startRefreshSchedule } from './lists/schedule.js';
import { TrustedLists, type TrustedListsDeps } from './lists/trusted-lists.js';
import { REVOCATION_REFRESH_SECONDS, type SignerTrustOptions } from './options.js';
import type { SignerTrust, TrustedSigner } from './signer.js';

export interface SignerTrustDeps extends TrustedListsDeps, Pick<RevocationOptions, 'history'> {
  /** For a command, which can wait for every download and must leave none running. */
  patient?: boolean;
}

interface ArchivedEvidence {
  crls: readonly Crl[];
  /** CAs that were fetched at the time, for a signer whose chain lacks them. */
  getIntermediateCas: (signer: Certificate | undefined) => Certificate[];
}

export interface ManagedSignerTrust extends SignerTrust {
  /**
   * Reads the CRL files, loads the lists and begins their schedule. It resolves when the first load has ended, however
   * that went, and rejects only for a CRL file that cannot be read.
   */
  start(): Promise<void>;
  /** False while there is no anchor, pinned or on a current list. */
  ready(): boolean;
  close(): Promise<void>;
  /** As `evaluate`, and fills in `findings` as far as it gets. */
  validateWithDiagnostics(
    chain: readonly Certificate[],
    at: number,
    findings: ChainDiagnostics,
  ): Promise<TrustedSigner>;
  getListReports(): TrustedListReport[];
  /** The same anchors and lists for judging a past act, with other sources of revocation. Call it after `start`. */
  withArchivedEvidence(sources: Pick<RevocationOptions, 'outbound' | 'overrideStatus'> & ArchivedEvidence): SignerTrust;
}

// How long after the start a cached copy, which may be overtaken, waits to be confirmed. Files do not hang.
const FIRST_REFRESH_WAIT_MS = { network: 3000, directory: 60_000 };

// Revalidation passes the same array at every poll. Its parsed certificates, and the signature checks cached on them,
// then stay in memory even if more chains are polled than the certificate cache holds.
const parseChain = memoizeWeak((x5c: readonly string[]) => x5c.map((text) => Certificate.fromBase64(text)));

function toSignerTrust(judge: ChainValidator): SignerTrust {
  return {
    getCertificateKey,
    async validateChain(x5c, at, witness) {
      if (x5c.length > LIMITS.certificatesInChain) {
        throw new Refusal('too_large', `The chain has more than ${LIMITS.certificatesInChain} certificates.`);
      }
      const chain = parseChain(x5c);
      return judge(chain, at, {}, witness);
    },
  };
}

/** Decides whose certificates may sign: those under a pinned anchor, and qualified ones under the EU trusted lists. */
export function createSignerTrust(options: SignerTrustOptions, context: SignerTrustDeps): ManagedSignerTrust {
  const { anchors, euLists } = options;
  const { now, telemetry } = context;
  const lists = euLists ? new TrustedLists(euLists, context) : undefined;
  const trustedListValidator = euLists && lists ? new TrustedListValidator(lists, euLists) : undefined;

  let crls: (() => readonly Crl[]) | undefined;
  let opening: Promise<void> | undefined;
  const openCrls = (): Promise<void> =>
    (opening ??= openCrlFiles(options.crls, { now, log: telemetry.log }).then((opened) => void (crls = opened)));
  const checking = {
    ...context,
    mode: options.revocation,
    refreshSeconds: options.revocationRefreshSeconds ?? REVOCATION_REFRESH_SECONDS,
    crls: () => crls?.() ?? [],
  };
  const judgeWith = (revocation: RevocationOptions): ChainValidator =>
    withIssuerFetching(
      createChainValidator({ anchors, trustedListValidator, revocation: new RevocationChecker(revocation) }),
      new IssuerFetcher(revocation),
    );
  let schedule: ReturnType<typeof startRefreshSchedule> | undefined;
  let firstRefresh: Promise<void> | undefined;

  function whenLoaded(judge: ChainValidator): ChainValidator {
    return async (chain, at, findings, witness) => {
      if (!crls) await openCrls();
      if (firstRefresh) {
        const early = await judge(chain, at, findings, witness).catch(() => undefined);
        if (early?.level.source === 'anchor') return early;
        await firstRefresh;
      }
      return judge(chain, at, findings, witness);
    };
  }
  const validateWithDiagnostics = whenLoaded(judgeWith(checking));
  let withoutStatus: SignerTrust | undefined;

  return {
    ...toSignerTrust(validateWithDiagnostics),
    validateWithDiagnostics,
    withoutRevocationCheck: () =>
      (withoutStatus ??= toSignerTrust(whenLoaded(judgeWith({ ...checking, mode: 'off' })))),
    withArchivedEvidence(sources) {
      const known = [...checking.crls(), ...sources.crls];
      const past = judgeWith({ ...checking, ...sources, crls: () => known, patient: true, history: undefined });
      return toSignerTrust((chain, ...rest) => past([...chain, ...sources.getIntermediateCas(chain[0])], ...rest));
    },
    async start() {
      if (euLists && lists && !schedule) {
        schedule = startRefreshSchedule(lists, euLists.refreshSeconds);
        const enough = sleep(FIRST_REFRESH_WAIT_MS[euLists.directory ? 'directory' : 'network'], undefined, {
          ref: false,
        });
        const over = (): void => (firstRefresh = undefined);
        firstRefresh = Promise.race([schedule.loaded, enough]).then(over, over);
      }
      await Promise.all([openCrls(), schedule?.loaded]);
    },
    ready: () =>
      anchors.length > 0 || (!firstRefresh && !!lists?.readyToServe && !!trustedListValidator?.hasAnchor(now())),
    getListReports: () => lists?.getReports(now()) ?? [],
    async close() {
      schedule?.stop();
      await lists?.close();
    },
  };
}
