import { beforeAll, expect, test } from '@jest/globals';
import { withExample } from '../browser/example.js';
import { USABLE, visitTwice } from './visit-twice.js';
import { need, TIMEOUT_MS, TWO_PODS } from './visit.js';

beforeAll(() =>
  need('Streamlit, JupyterLab and Dash', 'python3', '-c', 'import streamlit, jupyterlab, dash'),
);

test.each(Object.entries(USABLE))(
  'a second session of %s loads under a tenth of the bytes of the first',
  (app, usable) =>
    withExample(
      app,
      { spec: { ...TWO_PODS, routing: { mode: 'Cookie', basePath: '/' } } },
      async ({ entry }) => {
        const { first, second } = await visitTwice({ address: entry, usable, hasTicket: true });
        expect(second.bytes).toBeLessThan(first.bytes / 10);
      },
    ),
  TIMEOUT_MS,
);
