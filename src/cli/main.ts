#!/usr/bin/env node
import { LatchkeyError, messageOf } from '../errors.js';
import { helpFor, parseCommandLine } from './command-line.js';

async function main(args: string[]): Promise<string> {
  const { command, flags, argument } = parseCommandLine(args);
  if (flags.help || !command) return helpFor(command);
  // Loaded late, so that --help answers at once.
  const { runCommand } = await import('./commands.js');
  return runCommand(command, flags, argument);
}

function report(error: unknown): void {
  const cause = error instanceof LatchkeyError && error.cause ? ` (${messageOf(error.cause)})` : '';
  process.exitCode = error instanceof LatchkeyError && error.code === 'USAGE' ? 2 : 1;
  finish(process.stderr, `latchkey: ${messageOf(error)}${cause}`);
}

/** A config file may have opened connections of its own, which would keep the process alive. */
function finish(stream: NodeJS.WriteStream, text: string): void {
  stream.write(`${text}\n`, () => process.exit());
}

main(process.argv.slice(2)).then((text) => finish(process.stdout, text), report);
