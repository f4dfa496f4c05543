/**
 * The app behind the entrances. Each WebSocket has an id and a count, which are lost with it, as a Shiny session is.
 * /upload counts bytes, /stream sends a line every second, and /headers echoes the request's, X-Echo as a header too.
 */
import { randomUUID } from 'node:crypto';
import { createServer } from 'node:http';
import { WebSocketServer } from 'ws';

const PAGE = `<!doctype html><html><head><title>Counter</title></head><body><button>Count</button><p></p><script>
  const socket = new WebSocket(new URL('ws', location.href.replace('http', 'ws')));
  const show = (text) => (document.querySelector('p').textContent = text);
  socket.onopen = () => show('Connected');
  socket.onmessage = ({ data }) => show(data);
  socket.onclose = () => show('Disconnected');
  document.querySelector('button').onclick = () => socket.send('count');
</script></body></html>`;

const server = createServer({ maxHeaderSize: 65536 }, (request, response) => {
  if (request.url === '/upload') {
    let bytes = 0;
    request.on('data', (chunk) => (bytes += chunk.length)).on('end', () => response.end(`${bytes} bytes`));
  } else if (request.url === '/stream') {
    const timer = setInterval(() => response.write('tick\n'), 1000);
    response.on('close', () => clearInterval(timer));
  } else if (request.url === '/headers') {
    response.setHeader('x-echo', request.headers['x-echo'] ?? '');
    response.setHeader('content-type', 'application/json').end(JSON.stringify(request.headers));
  } else {
    response.setHeader('content-type', 'text/html').end(PAGE);
  }
});

new WebSocketServer({ server }).on('connection', (socket) => {
  const id = randomUUID();
  let count = 0;
  socket.on('error', () => {}).on('message', () => socket.send(`Socket ${id} counts ${++count}`));
});

server.listen(Number(process.env.PORT), '127.0.0.1');
