import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { beforeAll, expect, test } from '@jest/globals';
import { afterTest, startRig } from '../gateway/rig.js';
import { need } from './visit.js';

/** It answers before it has read the body and closes, which resets the connection. */
const APP = `
import asyncio, tornado.httpserver, tornado.netutil, tornado.web

@tornado.web.stream_request_body
class Upload(tornado.web.RequestHandler):
    def prepare(self):
        self.set_status(413)
        self.finish("Too large for this app")

async def main():
    sockets = tornado.netutil.bind_sockets(0, "127.0.0.1")
    tornado.httpserver.HTTPServer(tornado.web.Application([("/upload", Upload)])).add_sockets(sockets)
    print(sockets[0].getsockname()[1], flush=True)
    await asyncio.Event().wait()

asyncio.run(main())
`;

beforeAll(() => need('Tornado', 'python3', '-c', 'import tornado'));

test("Tornado's refusal of an upload that it has not read reaches the client", async () => {
  const tornado = spawn('python3', ['-c', APP], { stdio: ['ignore', 'pipe', 'ignore'] });
  afterTest(() => tornado.kill());
  const { service, take, ask } = await startRig();
  service.backend = { ...service.backend, port: Number((await once(tornado.stdout, 'data'))[0]) };
  const { path, headers } = await take();
  const body = Buffer.alloc(20_000_000);
  const answers: string[] = [];
  for (let count = 0; count < 12; count++) {
    const framing = count % 2 === 0 ? {} : { 'transfer-encoding': 'chunked' };
    const { status, text } = await ask(`${path}upload`, {
      method: 'POST',
      headers: { ...headers, ...framing },
      body,
    });
    answers.push(`${status} ${text}`);
  }
  expect(answers).toEqual(Array(12).fill('413 Too large for this app'));
});
