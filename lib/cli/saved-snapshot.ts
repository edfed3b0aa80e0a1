import { readFile } from 'node:fs/promises'
import { NEWEST_VERSION } from '../access/format/version.js'
import { isRecord } from '../options/checks.js'
import { CommandFailure } from './failure.js'

const REMAKE = 'Make one with: gatehouse routes <module> --json > access.json'

/** Reads a snapshot file, and checks its format and version. `checkSnapshot` does the rest. */
export async function readSnapshotFile(file: string): Promise<Record<string, unknown>> {
  const text = decode(await readBytes(file), file)
  return checkFormat(parseJson(text, file), file)
}

/** Refuses what is no snapshot, or is of a later version. `name` starts the message. */
export function checkFormat(value: unknown, name: string): Record<string, unknown> {
  if (!isRecord(value) || value.format !== 'fastify-gatehouse/access') {
    throw new CommandFailure(`${name} is not an access snapshot. ${REMAKE}`)
  }
  if (!Number.isInteger(value.version)) throw damaged(name, '/version')
  if ((value.version as number) > NEWEST_VERSION) {
    throw new CommandFailure(
      `${name} has version ${String(value.version)}, and this command reads up to version ${NEWEST_VERSION}. ` +
        'Upgrade fastify-gatehouse.',
    )
  }
  return value
}

export function damaged(name: string, path: string): CommandFailure {
  return new CommandFailure(`${name} is damaged at ${path}. ${REMAKE}`)
}

async function readBytes(file: string): Promise<Buffer> {
  try {
    return await readFile(file)
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException
    throw new CommandFailure(`The snapshot ${file} cannot be read (${code}). ${REMAKE}`)
  }
}

/** Strict, because a name that was read wrongly would look like a change of access. */
function decode(bytes: Buffer, file: string): string {
  const encoding = encodingOf(bytes)
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes)
  } catch {
    throw new CommandFailure(
      `The snapshot ${file} is not valid ${encoding}. It may have been saved in a code page ` +
        `such as Windows-1252. ${REMAKE}`,
    )
  }
}

/** Windows PowerShell redirects output as UTF-16. JSON starts with ASCII, so a zero shows it too. */
function encodingOf([first, second]: Buffer): 'UTF-8' | 'UTF-16LE' | 'UTF-16BE' {
  if (first === 0xfe || first === 0) return 'UTF-16BE'
  if (first === 0xff || second === 0) return 'UTF-16LE'
  return 'UTF-8'
}

function parseJson(text: string, file: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    throw new CommandFailure(`The snapshot ${file} ${whyNotJson(text)}. ${REMAKE}`)
  }
}

function whyNotJson(text: string): string {
  if (text.trim() === '') return 'is empty, as after a command that failed'
  if (text.includes('\0')) return 'is neither UTF-8 nor UTF-16'
  if (/^<{7} /m.test(text)) return 'has a merge conflict in it'
  if (/^\s*> /.test(text)) return "starts with npm's own output. Use npm run --silent"
  return 'is not JSON'
}
