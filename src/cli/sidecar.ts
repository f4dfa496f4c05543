/** This runs in every Pod of a pool, so it must load neither the Kubernetes client, nor the pages, nor the logger. */
import { Command, InvalidArgumentError, Option } from 'commander';
import { isIP } from 'node:net';
import { SIDECAR_PORT } from '../api/names.js';
import { serveSidecar, type SidecarOptions } from '../sidecar/serve-sidecar.js';
import { Failure } from './failure.js';
import { wholeNumberFrom } from './whole-number.js';

function podAddress(text: string): string {
  if (isIP(text)) return text;
  throw new InvalidArgumentError("Give the Pod's IP address.");
}

async function sidecar(flags: SidecarOptions): Promise<void> {
  const { host, port, appPort } = flags;
  if (port === appPort) throw new Failure(`The sidecar and the app cannot both have port ${port}.`);
  const running = await serveSidecar(flags).catch((error: Error) => {
    throw new Failure(`The sidecar cannot listen on port ${port}: ${error.message}`);
  });
  // The app may go on serving for its whole grace period, and its sockets must last as long.
  process.on('SIGTERM', () => void running.drain().then(() => running.close()));
  process.on('SIGINT', () => running.close());
  const time = new Date().toISOString();
  console.log(JSON.stringify({ level: 'info', time, host, port, appPort, msg: 'Listening' }));
}

export const command = new Command('sidecar')
  .description(
    "Hold the app's side of resumable WebSockets. With session.sidecar, each scaled Pod runs this.",
  )
  .requiredOption('--app-port <port>', 'the only port that it dials', wholeNumberFrom(1, 65535))
  .addOption(
    new Option('--host <address>', "the Pod's address, which it binds and dials")
      .env('POD_IP')
      .argParser(podAddress)
      .default('127.0.0.1'),
  )
  .option('--port <port>', 'where replicas reach it', wholeNumberFrom(1, 65535), SIDECAR_PORT)
  .option('--max-sockets <count>', 'beyond this, replicas hold sockets', wholeNumberFrom(1, 100_000), 128)
  .action(sidecar);
