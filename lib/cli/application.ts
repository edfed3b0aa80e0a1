import { fork } from 'node:child_process'
import { statSync } from 'node:fs'
import { extname, resolve } from 'node:path'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { stripVTControlCharacters } from 'node:util'
import type { Snapshot } from '../access/format/schema.js'
import { CommandFailure } from './failure.js'
import type { ProbeResult } from './probe.js'
import { printable } from './terminal.js'

export interface LoadOptions {
  /** Modules for Node's `--import`, such as `tsx`. */
  readonly imports: readonly string[]
  readonly timeoutSeconds: number
  /** Asks for every endpoint's properties, to compare with a snapshot that has field rules. */
  readonly allProperties?: boolean
}

const PROBE = fileURLToPath(new URL(`./probe${extname(import.meta.url)}`, import.meta.url))

/** How long the last of the application's output may take, where a process that it started holds the pipe open. */
const DRAIN_MS = 200

export async function snapshotOfModule(module: string, options: LoadOptions): Promise<Snapshot> {
  const file = resolve(module)
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) {
    throw new CommandFailure(
      `There is no file ${module}. Give the path of the module that builds the application.`,
    )
  }
  // The application starts first, and the rest of the command loads meanwhile.
  const [result, { checkSnapshot }, { mergeSnapshots }] = await Promise.all([
    runProbe(file, options),
    import('./check-snapshot.js'),
    import('../access/snapshot.js'),
  ])
  if ('failure' in result) throw new CommandFailure(`${module} ${result.failure}`)
  const name = `The snapshot of ${module}`
  return mergeSnapshots(result.snapshots.map((snapshot) => checkSnapshot(snapshot, name)))
}

function runProbe(file: string, options: LoadOptions): Promise<ProbeResult> {
  const { imports, timeoutSeconds, allProperties } = options
  const execArgv = [...process.execArgv, ...imports.map((name) => `--import=${name}`)]
  const child = fork(PROBE, [file, JSON.stringify({ allProperties })], {
    execArgv,
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
  })
  const outputs = [child.stdout!, child.stderr!]
  for (const input of outputs) {
    createInterface({ input }).on('line', (line) =>
      console.error('%s', printable(stripVTControlCharacters(line))),
    )
  }

  let result: ProbeResult | undefined
  const timer = setTimeout(() => {
    result ??= {
      failure: `did not start and close within ${timeoutSeconds} s. Raise --timeout, or see what it waits for.`,
    }
    child.kill('SIGKILL')
  }, timeoutSeconds * 1000)
  child.on('message', (message: { gatehouse?: ProbeResult } | null) => {
    result ??= message?.gatehouse
  })

  return new Promise((resolveResult, reject) => {
    const finish = (code: number | null, signal: string | null): void => {
      clearTimeout(timer)
      for (const output of outputs) output.destroy()
      resolveResult(
        result ?? {
          failure: `ended the process (${signal ?? `exit code ${code}`}) before its routes were read.`,
        },
      )
    }
    child.on('error', reject)
    child.on('close', finish)
    child.on('exit', (code, signal) => {
      const drain = (): void => void setTimeout(finish, DRAIN_MS, code, signal).unref()
      if (child.connected) child.on('disconnect', drain)
      else drain()
    })
  })
}
