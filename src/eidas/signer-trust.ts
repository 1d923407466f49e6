import { setTimeout as sleep } from 'node:timers/promises';
import { LIMITS } from '../common/limits.js';
import { Refusal } from '../common/refusal.js';
import { Certificate, publicKeyOf } from '../pki/certificate.js';
import { openCrlFiles } from '../pki/crl-files.js';
import type { Crl } from '../pki/crl.js';
import { IssuerFetcher } from '../pki/issuer-fetcher.js';
import { RevocationChecker, type RevocationOptions } from '../pki/revocation.js';
import { completing } from './chain-completion.js';
import { createJudge, type Findings, type Judge } from './chain-validator.js';
import { ListedTrust } from './trusted-list-validator.js';
import type { ListReport } from './lists/report.js';
import { keepFresh } from './lists/schedule.js';
import { TrustedLists, type ListContext } from './lists/trusted-lists.js';
import { REVOCATION_REFRESH_SECONDS, type SignerTrustOptions } from './options.js';
import type { SignerTrust, TrustedSigner } from './signer.js';

export interface TrustContext extends ListContext, Pick<RevocationOptions, 'history'> {
  /** For a command, which can wait for every download and must leave none running. */
  patient?: boolean;
}

interface Recalled {
  crls: readonly Crl[];
  /** CAs that were fetched at the time, for a signer whose chain lacks them. */
  casOf: (signer: Certificate | undefined) => Certificate[];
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
  examine(chain: readonly Certificate[], at: number, findings: Findings): Promise<TrustedSigner>;
  lists(): ListReport[];
  /** The same anchors and lists for judging a past act, with other sources of revocation. Call it after `start`. */
  recalling(sources: Pick<RevocationOptions, 'outbound' | 'amend'> & Recalled): SignerTrust;
}

// How long after the start a cached copy, which may be overtaken, waits to be confirmed. Files do not hang.
const FIRST_REFRESH_MS = { network: 3000, directory: 60_000 };

function trustBy(judge: Judge): SignerTrust {
  return {
    publicKeyOf,
    async evaluate(x5c, at, witness) {
      if (x5c.length > LIMITS.certificatesInChain) {
        throw new Refusal('too_large', `The chain has more than ${LIMITS.certificatesInChain} certificates.`);
      }
      const chain = x5c.map((text) => Certificate.fromBase64(text));
      return judge(chain, at, {}, witness);
    },
  };
}

/** Decides whose certificates may sign: those under a pinned anchor, and qualified ones under the EU trusted lists. */
export function createSignerTrust(options: SignerTrustOptions, context: TrustContext): ManagedSignerTrust {
  const { anchors, euLists } = options;
  const { now, telemetry } = context;
  const lists = euLists ? new TrustedLists(euLists, context) : undefined;
  const listed = euLists && lists ? new ListedTrust(lists, euLists) : undefined;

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
  const judgeWith = (revocation: RevocationOptions): Judge =>
    completing(
      createJudge({ anchors, listed, revocation: new RevocationChecker(revocation) }),
      new IssuerFetcher(revocation),
    );
  let schedule: ReturnType<typeof keepFresh> | undefined;
  let firstRefresh: Promise<void> | undefined;

  function whenLoaded(judge: Judge): Judge {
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
  const examine = whenLoaded(judgeWith(checking));
  let withoutStatus: SignerTrust | undefined;

  return {
    ...trustBy(examine),
    examine,
    withoutStatus: () => (withoutStatus ??= trustBy(whenLoaded(judgeWith({ ...checking, mode: 'off' })))),
    recalling(sources) {
      const known = [...checking.crls(), ...sources.crls];
      const past = judgeWith({ ...checking, ...sources, crls: () => known, patient: true, history: undefined });
      return trustBy((chain, ...rest) => past([...chain, ...sources.casOf(chain[0])], ...rest));
    },
    async start() {
      if (euLists && lists && !schedule) {
        schedule = keepFresh(lists, euLists.refreshSeconds);
        const enough = sleep(FIRST_REFRESH_MS[euLists.directory ? 'directory' : 'network'], undefined, { ref: false });
        const over = (): void => (firstRefresh = undefined);
        firstRefresh = Promise.race([schedule.loaded, enough]).then(over, over);
      }
      await Promise.all([openCrls(), schedule?.loaded]);
    },
    ready: () => anchors.length > 0 || (!firstRefresh && !!lists?.settled && !!listed?.hasAnchor(now())),
    lists: () => lists?.reports(now()) ?? [],
    async close() {
      schedule?.stop();
      await lists?.close();
    },
  };
}
