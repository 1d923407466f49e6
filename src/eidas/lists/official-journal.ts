import type { LotlSignerPins } from './list-of-lists.js';

export const LOTL_URL = 'https://ec.europa.eu/tools/lotl/eu-lotl.xml';

/**
 * The certificates that may sign the EU list of trusted lists, as published in Official Journal C/2026/1944.
 * docs/trust.md shows how to verify the fingerprints.
 */
export const DEFAULT_LOTL_SIGNER_PINS: LotlSignerPins = {
  notice: 'https://eur-lex.europa.eu/eli/C/2026/1944/oj',
  signers: [
    {
      fingerprint: 'd2064fdd70f6982dcc516b86d9d5c56aea939417c624b2e478c0b29de54f8474',
      notBefore: Date.parse('2018-06-01'),
    },
    {
      fingerprint: 'e0a620fbb6747362bb933ac44169d676a553444716cf5f31605f12a22b8396b1',
      notBefore: Date.parse('2023-11-17'),
    },
    {
      fingerprint: 'c0641c4f7d56c431b1c924742db7fce9c1eef7d7fd212113a2768486b3abcdc5',
      notBefore: Date.parse('2025-11-24'),
    },
    {
      fingerprint: 'df7e29360c34b2b8d6d5f40325c1d4d12c9922cecd33b7407674a74b2b3ca1e5',
      notBefore: Date.parse('2024-05-06'),
    },
    {
      fingerprint: 'b63d416744e7098bf9ec2caa596a93bc2468e37f8284ba65ecc061711bcbaa18',
      notBefore: Date.parse('2024-04-26'),
    },
    {
      fingerprint: '236103f03a8031ae8f47f9059bf8de38564cdbfebedde4a597d50f8980aa653b',
      notBefore: Date.parse('2025-12-17'),
    },
  ],
};
