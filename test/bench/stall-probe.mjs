// Preloaded into an operator. Between one SIGUSR2 and the next, it finds the longest turn of the event loop: by the
// clock, and by the main thread's CPU time, to which other programs on the machine add nothing.
import { readFileSync } from 'node:fs';
import { performance } from 'node:perf_hooks';

const cpuMs = () =>
  Number(readFileSync(`/proc/self/task/${process.pid}/schedstat`, 'utf8').split(' ')[0]) / 1e6;
let timer;
let longest;

process.on('SIGUSR2', () => {
  if (timer) {
    timer = clearInterval(timer);
    return console.log(
      `longest turn: ${longest.clock.toFixed(0)} ms, ${longest.cpu.toFixed(0)} ms of CPU time`,
    );
  }
  longest = { clock: 0, cpu: 0 };
  let last = { clock: performance.now(), cpu: cpuMs() };
  timer = setInterval(() => {
    const now = { clock: performance.now(), cpu: cpuMs() };
    for (const by of ['clock', 'cpu']) longest[by] = Math.max(longest[by], now[by] - last[by]);
    last = now;
  }, 2);
});
