import { html } from '../../pages/html.js';
import type { SandboxPage } from './layout.js';

export const messagePage = (title: string, text: string, home: string): SandboxPage => ({
  title,
  content: html`<div class="card narrow">
    <h1>${title}</h1>
    <p class="lead">${text}</p>
    <a href="${home}" class="button">The sandbox’s home page</a>
  </div>`,
});
