import { InvalidArgumentError, Option, type Command } from 'commander';
import { DEFAULT_ADMIN_PORT } from '../api/names.js';
import { DNS_NAME } from '../api/schema.js';
import { parseTrustedProxies, type TrustedProxies } from '../gateway/request/trusted-proxies.js';
import { LOG_LEVELS, messageOf, type LogLevel } from '../log/logger.js';
import { wholeNumberFrom } from './whole-number.js';

export interface OperatorFlags {
  readonly host?: string;
  readonly directoryHost?: string;
  readonly adminPort: number;
  readonly trustedProxies: TrustedProxies;
  readonly logLevel: LogLevel;
}

export const wholeNumber = (max: number): ((text: string) => number) => wholeNumberFrom(0, max);
export const portNumber = wholeNumber(65535);

function proxies(list: string): TrustedProxies {
  try {
    return parseTrustedProxies(list);
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
}

function hostName(text: string): string {
  if (text.length <= 253 && new RegExp(`^${DNS_NAME}$`).test(text)) return text;
  throw new InvalidArgumentError(
    'Give a host name in lower case, such as apps.example.org, with no scheme, port or wildcard.',
  );
}

/** The flags that `run` and `local` share. */
export function withOperatorFlags(command: Command, defaultHost?: string): Command {
  const hostHelp = `the address that every listener binds${defaultHost ? '' : ' (default: all)'}`;
  const proxiesHelp =
    'comma-separated ranges of proxies whose forwarded headers and identity header are believed';
  return command
    .option('--host <address>', hostHelp, defaultHost)
    .option(
      '--admin-port <port>',
      'for /healthz, /readyz, /pools and /metrics; 0 takes a free one',
      portNumber,
      DEFAULT_ADMIN_PORT,
    )
    .option('--directory-host <host>', 'a host whose / lists the listed pools of every host', hostName)
    .addOption(
      new Option('--trusted-proxies <cidrs>', proxiesHelp).argParser(proxies).default(proxies(''), 'none'),
    )
    .addOption(
      new Option('--log-level <level>', 'the least that is logged').choices(LOG_LEVELS).default('info'),
    );
}
