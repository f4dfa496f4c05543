/**
 * The floor for the GET and many-tickets rows, as a process: undici's dispatch behind Node's server, with no ticket
 * and no rule. Its arguments are its port, and JSON with the backend's port for each Pod.
 */
import { createServer } from 'node:http';
import { Agent } from 'undici';

const ports: [string, number][] = JSON.parse(process.argv[3]);
const origins = new Map(ports.map(([pod, port]) => [pod, `http://127.0.0.1:${port}`]));
const agent = new Agent({ headersTimeout: 0, bodyTimeout: 0 });

createServer(({ url: path = '', rawHeaders: headers }, res) => {
  agent.dispatch(
    { origin: origins.get(path.split('/')[2]), method: 'GET', path, headers },
    {
      onConnect: () => undefined,
      onHeaders(status, raw) {
        const list = raw.map((bytes) => bytes.toString('latin1'));
        res.writeHead(status, list);
        return true;
      },
      onData: (chunk) => res.write(chunk) || true,
      onComplete: () => void res.end(),
      onError: (error) => void res.destroy(error),
    },
  );
}).listen(Number(process.argv[2]), '127.0.0.1');
