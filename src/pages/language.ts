export const LANGUAGES = ['en', 'es', 'fr', 'de', 'it'] as const;

export type Language = (typeof LANGUAGES)[number];

const MAX_LANGUAGE_TAGS = 20;

function findSupportedLanguage(tags: string[]): Language | undefined {
  for (const tag of tags) {
    const primary = tag.trim().toLowerCase().split(/[-_]/, 1)[0];
    const language = LANGUAGES.find((supported) => supported === primary);
    if (language) return language;
  }
  return undefined;
}

/**
 * Returns the language tags of an Accept-Language header, highest weight first. Tags with weight 0 are not acceptable
 * and are dropped (RFC 9110 §12.5.4).
 */
function parseAcceptLanguage(header: string): string[] {
  return header
    .split(',', MAX_LANGUAGE_TAGS)
    .map((entry) => {
      const [tag = '', weight = '1'] = entry.split(/; ?q=/i);
      return { tag, weight: Number(weight) };
    })
    .filter(({ weight }) => weight > 0)
    .sort((a, b) => b.weight - a.weight)
    .map(({ tag }) => tag);
}

/**
 * Chooses the page language. The app's `ui_locales` parameter (OpenID Connect Core §3.1.2.1) takes priority over the
 * browser's Accept-Language header.
 */
export function negotiateLanguage(uiLocales = '', acceptLanguage = ''): Language | undefined {
  return (
    findSupportedLanguage(uiLocales.split(/[ ,]/, MAX_LANGUAGE_TAGS)) ??
    findSupportedLanguage(parseAcceptLanguage(acceptLanguage))
  );
}
