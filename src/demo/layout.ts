import { createSandboxLayout } from '../sandbox/pages/layout.js';

const layout = createSandboxLayout('', new URL('assets/', import.meta.url));

export const { assets } = layout;
export const sendMarketplacePage = layout.createPageSender({
  name: 'Demo Marketplace',
  assetName: 'marketplace',
  color: '#0f766e',
  icon: 'globe',
});
