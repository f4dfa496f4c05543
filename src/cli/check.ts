import { Command, InvalidArgumentError } from 'commander';
import { setMaxListeners } from 'node:events';
import { Client, type ClientOptions } from '../check/client.js';
import { findPool } from '../check/find-pool.js';
import { Problem } from '../check/problem.js';
import { Rehearsal } from '../check/rehearsal.js';
import { readCookies } from '../gateway/request/ticket-cookies.js';
import { printable } from '../log/printable.js';
import { Failure } from './failure.js';
import { counted, printError } from './messages.js';
import { wholeNumberFrom } from './whole-number.js';

const MAX_VISITORS = 1000;
const MAX_SECONDS = 86_400;
const PROGRESS_INTERVAL_MS = 2000;
/** What a shell reports for a command that Ctrl-C ended. */
const INTERRUPTED = 130;

interface Flags {
  readonly visitors: number;
  readonly over: number;
  readonly hold: number;
  readonly timeout: number;
  readonly header?: Record<string, string>;
}

function parseUrl(text: string): URL {
  const address = text.replace(/^ws(s?):/i, 'http$1:');
  if (!/^https?:\/\//i.test(address) || !URL.canParse(address))
    throw new InvalidArgumentError('Give an address that starts with http:// or https://.');
  const url = new URL(address);
  if (url.username || url.password)
    throw new InvalidArgumentError("Pass a password with --header 'Authorization: Basic …'.");
  url.hash = '';
  return url;
}

function parseSeconds(text: string): number {
  const [, seconds] = /^(\d+(?:\.\d+)?)s?$/.exec(text) ?? [];
  if (seconds !== undefined && Number(seconds) <= MAX_SECONDS) return Number(seconds);
  throw new InvalidArgumentError(`Give a number of seconds, up to ${MAX_SECONDS}.`);
}

function addHeader(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, given, value] = /^([\w-]+):\s*(\P{Cc}*)$/u.exec(text) ?? [];
  if (given === undefined || value === undefined)
    throw new InvalidArgumentError("Write it like 'Name: value'.");
  const name = given.toLowerCase();
  if (name === 'host' && !/^[\w-]+(\.[\w-]+)*(:\d+)?$/.test(value))
    throw new InvalidArgumentError('Give a host name.');
  // A cookie that was copied from a browser may hold that browser's ticket, which is not ours to give back.
  const kept = name === 'cookie' ? (readCookies(value).others ?? '') : value;
  const all = Object.hasOwn(earlier, name) && name !== 'host' ? [earlier[name], kept] : [kept];
  return { ...earlier, [name]: all.join(name === 'cookie' ? '; ' : ', ') };
}

function progressOf(rehearsal: Rehearsal): string {
  const stages = ['to come', 'waiting', 'seated', 'passed', 'failed'] as const;
  return stages.map((stage) => `${rehearsal.count(stage)} ${stage}`).join(', ');
}

const linesOf = ({ message, fix }: Problem, before = ''): string[] => [before + message, `  Fix: ${fix}`];

function printResult(rehearsal: Rehearsal): void {
  const { stages, problems } = rehearsal;
  const waits = rehearsal.waitsInSeconds.toSorted((a, b) => a - b);
  const wait = (share: number): string => `${waits[Math.ceil(share * waits.length) - 1]?.toFixed(1)} s`;
  if (stages.length > 1 && waits.length > 0)
    console.log(
      `Waits of the ${waits.length} who were seated: median ${wait(0.5)}, 95th percentile ${wait(0.95)}, longest ${wait(1)}.`,
    );
  for (const fix of new Set(problems.map((problem) => problem.fix))) {
    const alike = problems.filter((problem) => problem.fix === fix);
    if (alike[0]) linesOf(alike[0], `${counted(alike.length, 'visitor')} failed. `).forEach(printError);
  }
  const passed = rehearsal.count('passed');
  const unfinished = stages.length - passed - problems.length;
  const others = unfinished > 0 ? `, ${problems.length} failed, and ${unfinished} did not finish` : '';
  console.log(`${passed} of ${counted(stages.length, 'visitor')} passed${others}.`);
  if (problems.length > 0) process.exitCode = 1;
}

async function check(given: URL, { visitors, over, hold, timeout, header = {} }: Flags): Promise<void> {
  const stopping = new AbortController();
  const { signal } = stopping;
  setMaxListeners(0, signal);
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => stopping.abort());
  signal.addEventListener('abort', () => printError('Interrupted. Giving the tickets back.'));

  // With a Host header, the URL only says where to connect.
  const { host, ...headers } = header;
  const url = new URL(given);
  if (host) url.hostname = host.replace(/:\d+$/, '');
  const connectTo = host && given.hostname.replace(/^\[|\]$/g, '');
  const clientOf = (visitor: number): ClientOptions => {
    // Node.js sends each character as one byte, and names travel as UTF-8.
    const valueOf = (text: string): string =>
      Buffer.from(text.replaceAll('{n}', String(visitor))).toString('latin1');
    return {
      connectTo,
      headers: Object.fromEntries(Object.entries(headers).map(([name, text]) => [name, valueOf(text)])),
    };
  };

  const pool = await findPool(new Client(clientOf(1)), url, signal).catch((error: unknown) => {
    if (!signal.aborted) throw error instanceof Problem ? new Failure(linesOf(error)) : error;
  });
  if (pool) {
    const onStep = (sentence: string): void => void (visitors === 1 && console.log(printable(sentence)));
    const plan = {
      visitors,
      overSeconds: over,
      holdSeconds: hold,
      timeoutSeconds: timeout,
      clientOf,
      onStep,
    };
    const rehearsal = new Rehearsal(pool, plan);
    const startedAt = performance.now();
    let shown = '';
    const timer = setInterval(() => {
      const progress = progressOf(rehearsal);
      if (visitors === 1 || progress === shown) return;
      shown = progress;
      printError(`${Math.round((performance.now() - startedAt) / 1000)} s: ${progress}`);
    }, PROGRESS_INTERVAL_MS);
    await rehearsal.run(signal).finally(() => clearInterval(timer));
    printResult(rehearsal);
  }
  if (signal.aborted) process.exitCode = INTERRUPTED;
}

export const command = new Command('check')
  .description(
    'Visit a pool through your entrance: take a ticket, load the page, hold a WebSocket, and leave.',
  )
  .argument('<url>', "the pool's address, as visitors know it", parseUrl)
  .option('--visitors <count>', 'how many come', wholeNumberFrom(1, MAX_VISITORS), 1)
  .option('--over <seconds>', 'the time over which they come', parseSeconds, 0)
  .option('--hold <seconds>', 'how long each holds the WebSocket', parseSeconds, 2)
  .option('--timeout <seconds>', 'how long each waits for a ticket', parseSeconds, 300)
  .option(
    '-H, --header <name: value>',
    "sent with every request; {n} becomes the visitor's number; can be repeated",
    addHeader,
  )
  .addHelpText(
    'after',
    `
Examples:
  ticketpool check https://my-app.example.org/ --hold 120
  ticketpool check https://my-app.example.org/ --visitors 60 --over 30 --hold 60`,
  )
  .action(check);
