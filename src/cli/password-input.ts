import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { LatchkeyError } from '../errors.js';

const MAX_PIPED_BYTES = 8192;

const refusal = (problem: string): LatchkeyError => new LatchkeyError('INVALID_INPUT', problem, 400);

export const readPassword = (): Promise<string> => (process.stdin.isTTY ? askTwice() : readPiped());

async function askTwice(): Promise<string> {
  // Readline edits the line as usual, and its echo goes nowhere.
  const output = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 });
  const lines: AsyncIterator<string, undefined> = terminal[Symbol.asyncIterator]();
  const ask = async (question: string): Promise<string> => {
    process.stderr.write(question);
    const { value } = await lines.next();
    process.stderr.write('\n');
    if (value === undefined) throw refusal('Cancelled. No account was created.');
    return value;
  };
  try {
    const password = await ask('Password: ');
    if (password === (await ask('The same again: '))) return password;
    throw refusal('The two passwords differ. No account was created.');
  } finally {
    terminal.close();
  }
}

/** One line, without its line ending or a byte-order mark. Spaces are part of the password. */
async function readPiped(): Promise<string> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of process.stdin) {
    bytes = Buffer.concat([bytes, chunk as Buffer]);
    if (bytes.length > MAX_PIPED_BYTES) throw refusal('The piped text is too long to be a password.');
  }
  const password = decode(bytes).replace(/[\r\n]+$/, '');
  if (/[\r\n\0]/.test(password)) throw refusal('The piped password must be one line of text.');
  return password;
}

/** Windows PowerShell writes files as UTF-16. */
function decode(bytes: Buffer): string {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)] ?? 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw refusal('The piped password is not UTF-8. Convert it, or type it when asked.');
  }
}
