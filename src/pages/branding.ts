import type { Language } from './language.js';

export interface Logo {
  bytes: Buffer;
  extension: 'svg' | 'png' | 'jpg' | 'webp';
}

export interface Branding {
  name?: string;
  logo?: Logo;
  /** The operator's brand colour, as `#rrggbb`. */
  color: string;
  defaultLanguage: Language;
  support?: { href: string; label: string };
  /**
   * Shows the sandbox banner on every page. Only the sandbox sets this flag; no configuration setting can change it.
   */
  sandbox?: boolean;
}
