import type { Language } from '../language.js';
import { de } from './de.js';
import { en, type PageText } from './en.js';
import { es } from './es.js';
import { fr } from './fr.js';
import { it } from './it.js';

export type { PageText };

export const TEXTS: Record<Language, PageText> = { en, es, fr, de, it };
