import { beforeAll, test } from '@jest/globals';
import { sees } from '../browser/chromium.js';
import { withExample } from '../browser/example.js';
import {
  COOKIE,
  enterName,
  expectSeparateState,
  need,
  SCRIPT,
  SUBDOMAIN,
  TIMEOUT_MS,
  TWO_PODS,
  useVisitors,
} from './visit.js';

beforeAll(() => need('Dash and Gradio', 'python3', '-c', 'import dash, gradio'));
const visit = useVisitors();

test.each([
  { app: 'dash', routing: COOKIE },
  { app: 'dash', routing: SUBDOMAIN },
  { app: 'gradio', routing: COOKIE },
])(
  '$app in $routing.mode mode: callbacks, and with no tag in the app a reader keeps the ticket until the page is closed',
  ({ app, routing }) => {
    const spec = { ...TWO_PODS, routing, session: { ...SCRIPT, idleTimeoutSeconds: 10 } };
    return withExample(app, { spec }, async ({ entry, until }) => {
      const [reader, other] = [await visit(entry), await visit(entry)];
      await expectSeparateState(reader, other);

      // The other goes on without the script. It is silent for a shorter time than the reader, yet loses its ticket.
      await other.route(/_ticket\/session\.js/, (route) => route.abort());
      await other.reload();
      await other.getByRole('button', { name: 'Remember it' }).click();
      await sees(other, 'This process remembers: [Grace]');
      await until({ activeTickets: 1 });
      await enterName(reader, 'Ida');
      await reader.getByRole('button', { name: 'Remember it' }).click();
      await sees(reader, 'This process remembers: [Ada, Ida]');

      await reader.close();
      await until({ activeTickets: 0 });
    });
  },
  TIMEOUT_MS,
);
