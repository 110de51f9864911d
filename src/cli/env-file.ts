import { existsSync, readFileSync } from 'node:fs';
import { parseEnv } from 'node:util';

/** Reads `.env` in the current folder, before a config file may look for its variables. The environment wins. */
export function loadEnvFile(): void {
  if (!existsSync('.env')) return;
  let text: string;
  try {
    text = readFileSync('.env', 'utf8');
  } catch {
    // It may be a folder, as Python's environments are, or belong to another user.
    return;
  }
  for (const [name, value] of Object.entries(parseEnv(text.replace(/^\ufeff/, '')))) process.env[name] ||= value;
}
