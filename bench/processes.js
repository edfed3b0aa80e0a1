import { execFile, spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { availableParallelism } from 'node:os'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

export const isInstalled = (command) => spawnSync(command, ['--version']).error === undefined
export const here = (name) => fileURLToPath(new URL(name, import.meta.url))

process.on('SIGINT', () => process.exit(130))

const canPin = availableParallelism() > 1 && isInstalled('taskset')
/** Contenders get one core and the load another, where that can be arranged. */
const pinned = (core, command, args) =>
  canPin ? ['taskset', ['-c', String(core), command, ...args]] : [command, args]

export async function outputOf(core, command, args) {
  return (await promisify(execFile)(...pinned(core, command, args), { timeout: 300_000 })).stdout
}

/** Under load, V8 soon grows the young generation to this size. Each step would stall a turn of one contender. */
const GROWN = '--min-semi-space-size=16'

export async function startServer(name, options) {
  const args = ['--expose-gc', GROWN, here('serve.js'), name, JSON.stringify(options)]
  const child = spawn(...pinned(0, process.execPath, args), {
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
  })
  const answer = async () =>
    (await once(child, 'message', { signal: AbortSignal.timeout(120_000) }))[0]
  // A paused process heeds no other signal, and would not notice that its parent has gone.
  const stop = () => (process.off('exit', stop), child.kill('SIGKILL'))
  process.on('exit', stop)
  return {
    url: await answer(),
    stop,
    pause: () => child.kill('SIGSTOP'),
    resume: () => child.kill('SIGCONT'),
    ask: (question) => (child.send(question), answer()),
  }
}
