import { createFrame } from '../sandbox/pages/layout.js';

const frame = createFrame('', new URL('assets/', import.meta.url));

export const { assets } = frame;
export const sendPage = frame.pages({ name: 'Demo Marketplace', file: 'marketplace', color: '#0f766e', icon: 'globe' });
