// Runs under callgrind, for instructions.js. Sends one request over and over to a server of servers/, through streams.
import assert from 'node:assert/strict'
import { existsSync, writeSync } from 'node:fs'
import { loadavg, uptime } from 'node:os'
import { Duplex } from 'node:stream'
import { ROUTES, wireText } from './fixtures.js'
import './keep-tick.js'

const CONNECTIONS = 32
const STDOUT = 1
const { server, request, warmUp, counted } = JSON.parse(process.argv[2])
const { default: build } = await import(`./servers/${server}.js`)
const app = await build({ routes: ROUTES })
await app.ready()

const bytes = Buffer.from(wireText(request))
let unanswered = 0
let onAllAnswered
let lastResponse

/** Stands in for a socket. Node writes a whole response as one string. */
class Connection extends Duplex {
  constructor() {
    super({ decodeStrings: false })
    app.server.emit('connection', this)
  }

  setTimeout() {}

  _read() {}

  _write(text, _encoding, done) {
    done()
    if (text.length === 0) return
    if (!text.startsWith('HTTP/1.1 200')) throw new Error(`The server answered: ${text}`)
    lastResponse = text
    unanswered--
    if (unanswered === 0) setImmediate(onAllAnswered)
  }

  _writev([first], done) {
    this._write(first.chunk, first.encoding, done)
  }
}

const connections = Array.from({ length: CONNECTIONS }, () => new Connection())

async function send(total) {
  for (let left = total; left > 0; left -= CONNECTIONS) {
    await new Promise((resolve) => {
      const batch = connections.slice(0, left)
      unanswered = batch.length
      onAllAnswered = resolve
      for (const connection of batch) connection.push(bytes)
    })
  }
}

await send(CONNECTIONS)
assert.deepEqual(JSON.parse(lastResponse.split('\r\n\r\n')[1]), request.answer)
await send(warmUp)

// A message or an event here would be new to Node's optimized code, and V8 would compile that again during the count.
// Valgrind hears the parent's command to start counting only while this process is busy.
writeSync(STDOUT, 'warm')
while (!existsSync('counting')) continue
await send(10 * CONNECTIONS)

// Nothing else calls these two. Callgrind clears its counts at the first, and saves them at the second.
loadavg()
await send(counted)
uptime()
process.exit()
