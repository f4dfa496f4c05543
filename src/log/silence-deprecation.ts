/**
 * Keeps Node.js from printing one deprecation warning, which would land among the JSON logs. All other warnings are
 * printed as before. `--disable-warning` does the same, but a `bin` script cannot portably pass itself a flag.
 */
export function silenceDeprecation(code: string): void {
  const printers = process.listeners('warning');
  process.removeAllListeners('warning').on('warning', (warning: NodeJS.ErrnoException) => {
    if (warning.code !== code) for (const print of printers) print(warning);
  });
}
