// Runs one server of servers/ on loopback, tells its parent the address, and answers its questions.
import { Session } from 'node:inspector/promises'
import './keep-tick.js'

const [name, options] = process.argv.slice(2)
const { default: build } = await import(`./servers/${name}.js`)
const app = await build(JSON.parse(options))
const inspector = new Session()

const answers = {
  heap() {
    globalThis.gc()
    return process.memoryUsage().heapUsed
  },
  async startProfile() {
    inspector.connect()
    await inspector.post('Profiler.enable')
    return inspector.post('Profiler.start')
  },
  stopProfile: async () => (await inspector.post('Profiler.stop')).profile,
}

process.send(await app.listen({ host: '127.0.0.1', port: 0 }))
process.on('message', async (question) => process.send(await answers[question]()))
process.on('disconnect', () => process.exit())
