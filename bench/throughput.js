import assert from 'node:assert/strict'
import { ALLOWED, CREATE, FIND, HEALTH, LIST, ROUTES, rsaSigner } from './fixtures.js'
import { loadOn } from './load.js'
import { startServer } from './processes.js'
import { printRatio } from './report.js'
import { ratesInTurns } from './turns.js'

const { publicKey, bearer } = rsaSigner()

const tokens = new Map()
function byToken(claims) {
  const key = JSON.stringify(claims)
  if (!tokens.has(key)) tokens.set(key, { authorization: bearer(claims) })
  return tokens.get(key)
}

async function byCookie(claims, url) {
  const headers = { 'content-type': 'application/json', origin: url }
  const response = await fetch(`${url}/login`, {
    method: 'POST',
    headers,
    body: JSON.stringify(claims),
  })
  return { cookie: response.headers.get('set-cookie').split(';')[0] }
}

const ours = (options) => ({ server: 'gatehouse', options })
const unguarded = { server: 'fastify', open: true }
const jwt = (cache) => ({ server: 'fastify-jwt', options: { cache } })
const area = (user, { routes }) => `/area${1 + user * Math.floor(routes / 50)}`
// Over 20,000 users taking turns is more than any cache here holds, so each token is as good as never seen.
const NEVER_SEEN = 24_000

/** The first contender is compared with each other. A number is the least share of its throughput to reach. */
export const SCENARIOS = {
  get: {
    work: 'Guarded GET, one token',
    contenders: {
      ours: ours(),
      'Fastify, no guard': [unguarded, 0.92],
      '@fastify/jwt, cached': [jwt(10_000), 1.25],
      NestJS: [{ server: 'nest' }, 3],
    },
  },
  list: {
    work: 'Guarded list of 50 rows',
    request: LIST,
    contenders: { ours: ours(), 'Fastify, no guard': [unguarded, 1] },
  },
  users: {
    work: 'Guarded GET, 5,000 users in turn',
    users: 5000,
    contenders: {
      ours: ours(),
      '@fastify/jwt, cached': [jwt(10_000), 1],
      '@fastify/jwt, uncached': [jwt(false), 1],
    },
  },
  unseen: {
    work: 'Guarded GET, a new token each time',
    users: NEVER_SEEN,
    contenders: {
      ours: ours(),
      '@fastify/jwt, cached': [jwt(10_000), 0.95],
      '@fastify/jwt, uncached': [jwt(false), 0.95],
      'Itself with `cache: false`': [ours({ cache: false })],
    },
  },
  post: {
    work: 'Guarded POST of 1 kB',
    request: CREATE,
    contenders: { ours: ours(), 'Fastify, no guard': [unguarded, 0.92] },
  },
  cookie: {
    work: 'Cookie session, 1,000 users',
    users: 1000,
    credential: byCookie,
    contenders: {
      ours: ours({ cookies: true }),
      '@fastify/secure-session': [{ server: 'secure-session' }, 1],
    },
  },
  public: {
    work: 'Public plain route',
    request: HEALTH,
    credential: () => ({}),
    contenders: { ours: { ...ours(), open: true }, 'No plugin': [unguarded, 0.97] },
  },
  hooks: {
    work: 'Three empty hooks and no plugin',
    request: HEALTH,
    credential: () => ({}),
    contenders: { hooks: { server: 'empty-hooks', open: true }, 'No hooks': [unguarded] },
  },
  control: {
    work: 'Control: Fastify, no guard',
    contenders: { one: unguarded, Itself: [unguarded] },
  },
  roles: {
    work: '10,000 roles',
    users: 1000,
    claims: (user, { roles }) => ({ roles: [`role${(user * 37) % roles}`] }),
    contenders: { ours: ours({ roles: 10_000 }), '100 roles': [ours({ roles: 100 }), 1 / 1.3] },
  },
  routes: {
    work: '5,000 routes and 200 patterns',
    users: 24,
    base: area,
    contenders: {
      ours: ours({ routes: 5000, patterns: 200 }),
      '50 routes': [ours({ routes: 50 }), 1 / 1.3],
    },
  },
  router: {
    work: '5,000 routes and no plugin',
    users: 24,
    base: area,
    contenders: {
      many: { ...unguarded, options: { routes: 5000 } },
      '50 routes': [{ ...unguarded, options: { routes: 50 } }],
    },
  },
}

async function prepare(scenario, { options = {}, open }, url) {
  const {
    request = FIND,
    users = 1,
    credential = byToken,
    claims = () => ({}),
    base = () => '',
  } = scenario
  const { answer, ...sent } = request
  const requestOf = async (user, changes = {}) => ({
    ...sent,
    path: base(user, options) + sent.path,
    headers: {
      ...sent.headers,
      ...(await credential(
        { sub: `user-${user}`, ...ALLOWED, ...claims(user, options), ...changes },
        url,
      )),
    },
  })
  const call = ({ path, ...init }) => fetch(url + path, init)

  assert.deepEqual(await (await call(await requestOf(0))).json(), answer)
  if (!open) {
    assert.equal((await call(sent)).status, 401)
    assert.equal((await call(await requestOf(0, { roles: [] }))).status, 403)
    assert.equal((await call(await requestOf(0, { permissions: [] }))).status, 403)
  }
  const requests = []
  for (let user = 0; user < users; user++) requests.push(await requestOf(user))
  return loadOn(url, requests)
}

/** The list, starting `steps` places on. */
function rotated(list, steps) {
  return list.map((_, index) => list[(index + steps) % list.length])
}

/** Calls `use` with each contender's server by name, checked and warm, and with its `load`. */
export async function withServers(scenario, use, { warmUp = 3, round = 0 } = {}) {
  const names = Object.keys(scenario.contenders)
  const started = new Map()
  try {
    // Of identical servers, the first to start is a few percent slower. So they take that place in turn.
    for (const name of rotated(names, round)) {
      const [contender] = [scenario.contenders[name]].flat()
      const server = await startServer(contender.server, {
        publicKey,
        routes: ROUTES,
        ...contender.options,
      })
      started.set(name, server)
      server.load = await prepare(scenario, contender, server.url)
    }
    await ratesInTurns([...started.values()], warmUp)
    await use(Object.fromEntries(names.map((name) => [name, started.get(name)])))
  } finally {
    for (const server of started.values()) server.stop()
  }
}

/** Each round has new processes, since one may come out of the compiler a few percent faster than its twin. */
export async function measureThroughput(scenario, { rounds, seconds, warmUp }) {
  const rates = []
  for (let round = 0; round < rounds; round++) {
    await withServers(
      scenario,
      async (servers) => rates.push(await ratesInTurns(Object.values(servers), seconds)),
      { warmUp, round },
    )
  }
  const ratesOf = (index) => rates.map((round) => round[index])
  for (const [index, [beside, [, least]]] of Object.entries(scenario.contenders)
    .slice(1)
    .entries()) {
    const [above, below] = [ratesOf(0), ratesOf(index + 1)]
    printRatio({
      work: scenario.work,
      beside,
      above,
      below,
      unit: 'requests/s',
      target: least && { least },
    })
  }
}
