import fc from 'fast-check';
import { brandingSchema } from '../../src/config/branding.js';
import { html } from '../../src/pages/html.js';
import { LANGUAGES, negotiateLanguage } from '../../src/pages/language.js';
import { ADVICE_KEY_BY_REFUSAL_REASON } from '../../src/pages/next-steps.js';
import { buildPaletteCss } from '../../src/pages/palette.js';
import { renderQrCode } from '../../src/pages/qr.js';
import { TEXTS } from '../../src/pages/text/index.js';
import { fuzz } from '../support/fuzz.js';
import { testGateway } from '../support/gateway.js';
import { begin } from '../support/login.js';
import { qrCodeOn } from '../support/page.js';

test.each([
  ['fr-CA en', 'de', 'fr'],
  ['pt', 'de-AT,en;q=0.5', 'de'],
  [undefined, 'pt-BR, en;q=0.4, IT;q=0.8', 'it'],
  [undefined, 'es;q=0, *', undefined],
  ['constructor', ';;q=,', undefined],
])('ui_locales %j with Accept-Language %j is %s', (uiLocales, header, language) => {
  expect(negotiateLanguage(uiLocales, header)).toBe(language);
});

test.each(LANGUAGES.slice(1))('%s has its own words for every refusal and next step', (language) => {
  const sentences = ({ reasons, steps }) =>
    Object.entries(ADVICE_KEY_BY_REFUSAL_REASON).flatMap(([reason, step]) => [reasons[reason], steps[step]]);
  const english = sentences(TEXTS.en);
  expect(sentences(TEXTS[language]).filter((sentence) => !sentence || english.includes(sentence))).toEqual([]);
});

test('fuzz: no text leaves its element or attribute', () => {
  const text = fc.string({ unit: fc.oneof(fc.constantFrom(...'<>"\'&\n\u202E'), fc.string({ unit: 'binary' })) });
  const holds = (value) => expect(html`${value}`.markup).not.toMatch(/[<>"'\u202E]|&(?!amp;|lt;|gt;|quot;|#39;)/);
  fc.assert(fc.property(text, holds), fuzz(300));
});

test('fuzz: a link of any length reads back from its QR code', () => {
  const links = fc.string({ minLength: 60, maxLength: 420, size: 'max' }).map((query) => `openid4vp://?${query}`);
  const holds = (link) => expect(qrCodeOn(renderQrCode(link, 'code').markup)).toBe(link);
  fc.assert(fc.property(links, holds), fuzz(20));
});

test('fuzz: a button’s label is readable on any brand colour', () => {
  const linear = (value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4);
  const light = (hex) =>
    [0.2126, 0.7152, 0.0722].reduce(
      (sum, weight, at) => sum + weight * linear(Buffer.from(hex, 'hex')[at] / 255),
      0.05,
    );
  const holds = (bytes) => {
    const themes = [
      ...buildPaletteCss(`#${Buffer.from(bytes).toString('hex')}`).matchAll(/--fill:#(\w+);--on-fill:#(\w+)/g),
    ];
    const ratios = themes.map(([, fill, ink]) => Math.max(light(fill) / light(ink), light(ink) / light(fill)));
    expect(ratios.map((ratio) => ratio >= 4.5)).toEqual([true, true]);
  };
  fc.assert(fc.property(fc.uint8Array({ minLength: 3, maxLength: 3 }), holds), fuzz(200));
});

describe('branding', () => {
  const parse = (branding) => brandingSchema({ directory: '.' }).safeParse(branding);

  test.each([
    [{ color: '0A5' }, { color: '#00aa55' }],
    [{ support: '+34 910 000 000' }, { support: { href: 'tel:+34910000000' } }],
    [{ support: 'help@example.org' }, { support: { href: 'mailto:help@example.org' } }],
  ])('reads %j', (given, read) => expect(parse(given).data).toMatchObject(read));

  test.each([
    [{ color: null }, 'in quotes'],
    [{ color: 'red;}body{' }, 'hex colour'],
    [{ support: 'javascript:alert(1)' }, 'must be an e-mail address'],
    [{ logo: 'package.json' }, 'is not an SVG'],
  ])('refuses %j', (given, message) => expect(parse(given).error.issues[0].message).toContain(message));

  test('the name, logo, colour and language reach the page, under an issuer with a path', async () => {
    const logo = '<svg xmlns="http://www.w3.org/2000/svg"/>';
    const branding = { name: 'Banco & Co', logo: 'logo.svg', color: '#aa0044', defaultLanguage: 'it' };
    const gateway = await testGateway({ issuer: 'https://login.test/id', branding }, { 'logo.svg': logo });
    try {
      const { page } = await begin(gateway);
      expect(page.text).toMatch(/<html lang="it">.*Banco &amp; Co/);
      const asset = (pattern) => gateway.send(pattern.exec(page.text)[1]);
      expect((await asset(/"stylesheet" href="\/id([^"]+)/)).text).toContain('--fill:#aa0044');
      const served = await asset(/"logo" src="\/id([^"]+)/);
      expect([served.text, served.headers.get('content-security-policy')]).toEqual([
        logo,
        expect.stringMatching(/sandbox/),
      ]);
    } finally {
      await gateway.close();
    }
  });
});
