import { inspect } from 'node:util'
import type { Change, DiffFromSaved } from '../access/diff/diff.js'
import { failsDiff } from '../access/diff/finding.js'
import type { Snapshot } from '../access/format/schema.js'
import { isRecord } from '../options/checks.js'
import { snapshotOfModule, type LoadOptions } from './application.js'
import { HELP, parseArguments, type DiffCommand, type RoutesCommand } from './arguments.js'
import { asciiJson } from './ascii.js'
import { diffText } from './diff-text.js'
import { CommandFailure } from './failure.js'
import { readSnapshotFile } from './saved-snapshot.js'
import { printableLines, type Paint } from './terminal.js'

export interface CommandResult {
  readonly stdout: string
  readonly stderr: string
  /** 0: the same or narrower. 1: wider or possibly wider. 2: no answer could be given. */
  readonly exitCode: 0 | 1 | 2
}

/** Runs the `gatehouse` command. It never throws: a failure is a result with the exit code 2. */
export async function runCommand(args: string[], paint: Paint): Promise<CommandResult> {
  try {
    const command = parseArguments(args)
    switch (command.name) {
      case 'help':
        return { stdout: HELP, stderr: '', exitCode: 0 }
      case 'routes':
        return { stdout: await listRoutes(command, paint), stderr: '', exitCode: 0 }
      case 'diff':
        return await compare(command, paint)
    }
  } catch (error) {
    return failureResult(error)
  }
}

export function failureResult(error: unknown): CommandResult {
  const text = error instanceof CommandFailure ? error.message : inspect(error)
  return { stdout: '', stderr: `gatehouse: ${printableLines(text)}\n`, exitCode: 2 }
}

async function listRoutes(command: RoutesCommand, paint: Paint): Promise<string> {
  const snapshot = await loadSnapshot(command.module, command.loadOptions)
  switch (command.format) {
    case 'json':
      return asciiJson(snapshot)
    case 'html':
      return (await import('./table-html.js')).tableHtml(snapshot)
    case 'text':
      return (await import('./table-text.js')).tableText(snapshot, paint)
  }
}

async function compare(command: DiffCommand, paint: Paint): Promise<CommandResult> {
  const changes = await changesOf(command)
  const stdout =
    command.format === 'json'
      ? asciiJson({ format: 'fastify-gatehouse/diff', version: 1, changes })
      : diffText(changes, paint)
  return { stdout, stderr: '', exitCode: changes.some(failsDiff) ? 1 : 0 }
}

/** The saved snapshot is prepared while the application starts. If both fail, its failure is the one shown. */
async function changesOf(command: DiffCommand): Promise<Change[]> {
  const content = await readSnapshotFile(command.saved)
  const options = { ...command.loadOptions, allProperties: hasFieldRules(content) }
  const [current, diff] = await Promise.allSettled([
    loadSnapshot(command.module, options),
    prepareDiff(content, command.saved),
  ])
  if (diff.status === 'rejected') throw diff.reason
  if (current.status === 'rejected') throw current.reason
  return diff.value(current.value, { failOnNew: command.failOnNew })
}

async function prepareDiff(content: unknown, file: string): Promise<DiffFromSaved> {
  const saved = await checked(content, file)
  const { diffFrom } = await import('../access/diff/diff.js')
  return diffFrom(saved)
}

function hasFieldRules({ routes }: Record<string, unknown>): boolean {
  return Array.isArray(routes) && routes.some((route) => isRecord(route) && 'fields' in route)
}

async function loadSnapshot(file: string, options: LoadOptions): Promise<Snapshot> {
  if (!/\.json$/i.test(file)) return snapshotOfModule(file, options)
  return checked(await readSnapshotFile(file), file)
}

async function checked(content: unknown, file: string): Promise<Snapshot> {
  const { checkSnapshot } = await import('./check-snapshot.js')
  return checkSnapshot(content, file)
}
