import { browserScript } from '../browser-scripts.js';

export const KEEPALIVE_SCRIPT = browserScript('keepalive');
