# A small stateful WebSocket app behind a pool of three tickets: the fourth browser tab has to queue.
#   Without a cluster:  ticketpool local hello.yaml
#   On a cluster:       kubectl apply -f hello.yaml
apiVersion: ticketpool.dev/v1alpha1
kind: TicketPool
metadata:
  name: hello
spec:
  deploymentRef:
    name: hello
  ticketsPerPod: 1
  spareTickets: 1
  maxScaledPods: 2
  session:
    idleTimeoutSeconds: 15
    injectScript: true
    reconnectSeconds: 60
  waitingRoom:
    title: Hello, TicketPool
    message: This pool has three tickets. Leave in one of your other tabs, and this one takes its turn.
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: hello
spec:
  replicas: 1
  selector:
    matchLabels:
      app: hello
  template:
    metadata:
      labels:
        app: hello
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000 # On OpenShift, remove this line: it picks the user itself.
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: hello
          image: node:24-alpine
          ports:
            - name: http
              containerPort: 8080
          readinessProbe:
            httpGet:
              port: http
              path: /healthz
            periodSeconds: 2
          resources:
            requests: { cpu: 10m, memory: 32Mi }
            limits: { memory: 128Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          # Kubernetes expands a dollar sign before "(" or another dollar sign here and in env values.
          command:
            - node
            - -e
            - |
              const { createHash } = require('node:crypto');
              const { createServer } = require('node:http');
              const { PAGE, POD_IP, POD_NAME, PORT } = process.env;

              // The state that makes this app need a Pod of its own: it lives in this process alone.
              let count = 0;
              const sockets = new Set();

              const frame = (opcode, data) => {
                const size = data.length < 126 ? [data.length] : [126, data.length >> 8, data.length & 255];
                return Buffer.concat([Buffer.from([0x80 | opcode, ...size]), data]);
              };
              const state = () => frame(1, Buffer.from(JSON.stringify({ pod: POD_NAME, count })));

              const server = createServer((request, response) => {
                const path = request.url.split('?')[0];
                response.writeHead(path === '/' || path === '/healthz' ? 200 : 404, {
                  'content-type': 'text/html; charset=utf-8',
                  'cache-control': 'no-store',
                });
                response.end(path === '/' ? PAGE.replace('{pod}', POD_NAME) : '');
              });

              // Just enough of RFC 6455 for short messages, since the image has no WebSocket server.
              server.on('upgrade', (request, socket, head) => {
                const key = request.headers['sec-websocket-key'] + '258EAFA5-E914-47DA-95CA-C5AB0DC85B11';
                socket.write(
                  'HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n' +
                    `Sec-WebSocket-Accept: ${createHash('sha1').update(key).digest('base64')}\r\n\r\n`,
                );
                socket.write(state());
                sockets.add(socket);
                socket.on('close', () => sockets.delete(socket));
                socket.on('end', () => socket.end());
                socket.on('error', () => socket.destroy());
                let input = head;
                socket.on('data', (chunk) => {
                  input = Buffer.concat([input, chunk]);
                  while (input.length >= 6) {
                    const [opcode, length] = [input[0] & 15, input[1] & 127];
                    if (length > 125) return socket.destroy();
                    if (input.length < 6 + length) return;
                    const data = input.subarray(6, 6 + length).map((byte, i) => byte ^ input[2 + (i % 4)]);
                    input = input.subarray(6 + length);
                    if (opcode === 8) return socket.end(frame(8, data));
                    if (opcode === 9) socket.write(frame(10, data));
                    if (opcode !== 1) continue;
                    count += 1;
                    for (const each of sockets) each.write(state());
                  }
                });
              });

              server.listen(Number(PORT), POD_IP);
              process.on('SIGTERM', () => process.exit());
          env:
            - name: PORT
              value: '8080'
            - name: POD_IP
              valueFrom:
                fieldRef: { fieldPath: status.podIP }
            - name: POD_NAME
              valueFrom:
                fieldRef: { fieldPath: metadata.name }
            - name: PAGE
              value: |
                <!doctype html>
                <html lang="en">
                <meta charset="utf-8">
                <meta name="viewport" content="width=device-width, initial-scale=1">
                <title>Hello from your Pod</title>
                <link rel="icon" href="data:,">
                <style>
                  :root { color-scheme: light dark; --accent: light-dark(#0b6b5d, #5fd4c0); }
                  body { margin: 0; min-height: 100vh; display: grid; place-items: center;
                    font: 1rem/1.5 system-ui, sans-serif; background: light-dark(#eef3f2, #101716); }
                  main { max-width: 26rem; margin: 1rem; padding: 2rem; text-align: center; border-radius: 1rem;
                    background: light-dark(#fff, #1b2523); box-shadow: 0 .5rem 2rem #0002; }
                  h1 { margin: 0; font-size: 1.5rem; }
                  code { color: var(--accent); font-size: 1.1rem; overflow-wrap: anywhere; }
                  output { display: block; font-size: 4.5rem; font-weight: 700; line-height: 1.3; }
                  button { margin: .25rem; padding: .6rem 1.4rem; font: inherit; font-weight: 600; cursor: pointer;
                    color: var(--accent); background: none; border: 2px solid var(--accent); border-radius: .5rem; }
                  button:disabled { opacity: .4; cursor: default; }
                  #add { color: light-dark(#fff, #101716); background: var(--accent); }
                  #status { margin-bottom: 0; font-size: .9rem; color: light-dark(#4c5a58, #a6b5b2); }
                </style>
                <main>
                  <h1>Hello from your Pod</h1>
                  <code id="pod">{pod}</code>
                  <output id="count">0</output>
                  <p>The count lives in this Pod's memory. Open the pool's address in another tab, and you get
                    another Pod with a count of its own.</p>
                  <button id="add" disabled>Add one</button>
                  <button id="leave">Leave</button>
                  <p id="status" role="status">Connecting…</p>
                </main>
                <script>
                  const [count, add, leave, note] =
                    ['count', 'add', 'leave', 'status'].map((id) => document.getElementById(id));
                  const socket = new WebSocket(new URL('ws', location).href.replace('http', 'ws'));
                  socket.onmessage = ({ data }) => {
                    count.textContent = JSON.parse(data).count;
                    add.disabled = false;
                    note.textContent = 'Connected. The ticket is yours while this tab is open.';
                  };
                  socket.onclose = () => {
                    add.disabled = true;
                    if (!leave.disabled) note.textContent = 'The connection has closed. Reload to go on.';
                  };
                  add.onclick = () => socket.send('add');
                  leave.onclick = async () => {
                    leave.disabled = true;
                    const left = await fetch('_ticket', { method: 'DELETE' }).then(({ ok }) => ok, () => false);
                    leave.disabled = left;
                    note.textContent = left ? 'You have left, and your ticket is free.' : 'That failed. Reload the page.';
                  };
                </script>
                </html>
