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

/** RFC 9110 §12.5.4: the heaviest first, and a weight of zero means "not this one". */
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

/** The app's wish (OpenID Connect Core §3.1.2.1) comes before the browser's. */
export function negotiateLanguage(uiLocales = '', acceptLanguage = ''): Language | undefined {
  return (
    findSupportedLanguage(uiLocales.split(/[ ,]/, MAX_LANGUAGE_TAGS)) ??
    findSupportedLanguage(parseAcceptLanguage(acceptLanguage))
  );
}
