import { html, type Html } from './html.js';
import type { Language } from './language.js';

const BANNER_TEXTS: Record<Language, string> = {
  en: 'For tests only. Its people, companies and certificates are made up.',
  es: 'Solo para pruebas. Sus personas, empresas y certificados son ficticios.',
  de: 'Nur für Tests. Personen, Unternehmen und Zertifikate sind erfunden.',
  fr: 'Réservé aux tests. Ses personnes, entreprises et certificats sont fictifs.',
  it: 'Solo per i test. Persone, aziende e certificati sono inventati.',
};

/** Stands above every page of a sandbox, whatever its branding. */
export const renderSandboxBanner = (language: Language): Html =>
  html`<aside class="ribbon"><strong>Sandbox</strong> ${BANNER_TEXTS[language]}</aside>`;
