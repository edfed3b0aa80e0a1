// Times a policy over relations against SQL written by hand, on PostgreSQL. Alone: node bench/relations.js
import assert from 'node:assert/strict'
import {
  anyOf,
  createAuthorizer,
  createPrincipal,
  defineResources,
  me,
  now,
  permission,
  toSql,
} from 'fastify-gatehouse/policy'
import pg from 'pg'
import { findPostgres, startPostgres } from './postgres.js'
import { here } from './processes.js'
import { CHECK, DENSE_LISTS, LISTS, firstPage } from './relations-by-hand.js'
import { USERS, loadTables } from './relations-data.js'
import { HEADING, alternate, median, printRatio } from './report.js'

const TARGET = { most: 1.25 }
const ROUND_MS = 300
const WARM_UP_CALLS = 20_000

const { doc, folder, share } = defineResources({
  doc: {
    table: 'docs',
    columns: {
      id: 'integer',
      orgId: { name: 'org_id', type: 'integer' },
      folderId: { name: 'folder_id', type: 'integer' },
    },
    relations: {
      folder: { one: 'folder', by: 'folderId' },
      shares: { many: 'share', by: 'docId' },
    },
  },
  folder: {
    table: 'folders',
    columns: {
      id: 'integer',
      ownerId: { name: 'owner_id', type: 'text' },
      parentId: { name: 'parent_id', type: 'integer' },
    },
    relations: { parent: { one: 'folder', by: 'parentId' } },
  },
  share: {
    table: 'shares',
    columns: {
      docId: { name: 'doc_id', type: 'integer' },
      userId: { name: 'user_id', type: 'text' },
      until: 'timestamp',
    },
  },
})

const read = anyOf(
  doc.inTenant('orgId', permission('docs:read')),
  doc.some('shares', share.where({ userId: me.id, until: { gt: now } })),
  doc.via('folder', folder.along('parent', folder.where({ ownerId: me.id }))),
)

const principalOf = ({ id, orgs }) =>
  createPrincipal({ sub: id, memberships: orgs.map((tenant) => ({ tenant, roles: ['reader'] })) })

async function connect(connection, schema) {
  const client = new pg.Client({ ...connection, options: `-c search_path=${schema}` })
  await client.connect()
  const query = async (text, values) => (await client.query(text, values)).rows
  const authorizer = createAuthorizer({
    roles: { reader: { permissions: ['docs:read'] } },
    database: { dialect: 'postgres', query },
  })
  return { client, query, authorizer }
}

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value)]))

const timed = (work) => async () => {
  const start = performance.now()
  await work()
  return performance.now() - start
}

/** The contenders take turns call by call. Gives each one's median milliseconds in each round. */
async function timeInTurns(rounds, contenders) {
  const timers = mapValues(contenders, timed)
  const trials = Object.values(await alternate(2, timers))
  const turnMs = trials.reduce((sum, times) => sum + Math.min(...times), 0)
  const turns = 2 * Math.ceil(ROUND_MS / turnMs / 2)
  const medians = mapValues(contenders, () => [])
  for (let round = 0; round < rounds; round++) {
    for (const [name, times] of Object.entries(await alternate(turns, timers)))
      medians[name].push(median(times))
  }
  return medians
}

async function fastestOf(contenders) {
  const first = await alternate(2, mapValues(contenders, timed))
  const least = Math.min(...Object.values(first).flat())
  const close = Object.entries(contenders).filter(([name]) => Math.min(...first[name]) < least * 5)
  const times = await timeInTurns(1, Object.fromEntries(close))
  return Object.keys(times).toSorted((a, b) => times[a][0] - times[b][0])[0]
}

const OF_THE_SAME_KIND = [
  [undefined, 'arrays of keys'],
  ['hash', 'hashed subqueries'],
  ['scan', 'a walk up from each row'],
]

async function measureLists({ query, authorizer }, rounds) {
  for (const [who, user] of Object.entries(USERS)) {
    const principal = principalOf(user)
    const texts = user.seesMuch ? { ...LISTS, ...DENSE_LISTS } : LISTS
    const byHand = mapValues(texts, (text) => () => query(text, [user.id, user.orgs]))
    const best = await fastestOf(byHand)
    const rows = await byHand[best]()
    assert.equal(rows.length, user.id === 'nobody' ? 0 : 20)
    for (const list of Object.values(byHand)) assert.deepEqual(await list(), rows)

    async function compare(strategy, theirs, target) {
      const ours = async () => {
        const filter = await authorizer.filter(principal, read)
        const { text, values } = toSql(filter, { dialect: 'postgres', strategy })
        return query(firstPage(text), values)
      }
      assert.deepEqual(await ours(), rows)
      const times = await timeInTurns(rounds, { ours, byHand: byHand[theirs] })
      printRatio({
        work: strategy ? `First page, ${who}, with \`${strategy}\`` : `First page, ${who}`,
        beside: `By hand, ${theirs}`,
        above: times.ours,
        below: times.byHand,
        unit: 'ms',
        target,
      })
    }

    if (!user.needsOwnQuery) {
      await compare(undefined, best, TARGET)
      continue
    }
    // Whoever writes another query for this user knows something about them, and would pass it on as a strategy.
    for (const [strategy, theirs] of OF_THE_SAME_KIND) await compare(strategy, theirs, TARGET)
    await compare(undefined, best, undefined)
  }
}

/** Folder 309 is ten deep, in the tree that the lead owns. */
const CHECKS = {
  'allowed ten folders up': { id: 'lead', allowed: true, where: 'folder_id = 309' },
  'allowed by a share': {
    id: 'guest',
    allowed: true,
    where: "id IN (SELECT doc_id FROM shares WHERE user_id = 'guest' AND until > now())",
  },
  'refused, sees little': { id: 'guest', allowed: false, where: 'folder_id = 309' },
  'refused, sees much': { id: 'director', allowed: false, where: 'folder_id = 309' },
}

async function checksOn({ query, authorizer }, { id, allowed, where }) {
  const [record] = await query(
    `SELECT id, org_id AS "orgId", folder_id AS "folderId" FROM docs WHERE ${where} ORDER BY id LIMIT 1`,
  )
  const user = principalOf({ id, orgs: [] })
  return {
    ours: async () => assert.equal((await authorizer.decide(user, read, record)).allowed, allowed),
    byHand: async () =>
      assert.equal((await query(CHECK, [id, record.id, record.folderId]))[0].allowed, allowed),
  }
}

async function measureChecks(large, small, rounds) {
  for (const [name, check] of Object.entries(CHECKS)) {
    const onLarge = await checksOn(large, check)
    const onSmall = await checksOn(small, check)
    const print = async (beside, other) => {
      const times = await timeInTurns(rounds, { above: onLarge.ours, below: other })
      printRatio({ work: `One record, ${name}`, beside, ...times, unit: 'ms', target: TARGET })
    }
    await print('By hand', onLarge.byHand)
    await print('Tables a tenth the size', onSmall.ours)
  }
}

/** A server has long since optimized this code, and the driver's. The slow queries could not be repeated so often. */
async function warmUp(database) {
  const users = Object.values(USERS).map(principalOf)
  const checks = []
  for (const check of Object.values(CHECKS)) checks.push(await checksOn(database, check))
  for (let call = 0; call < WARM_UP_CALLS; call++) {
    const filter = await database.authorizer.filter(users[call % users.length], read)
    toSql(filter, { dialect: 'postgres' })
    const { ours, byHand } = checks[call % checks.length]
    await ours()
    await byHand()
  }
}

export async function measureRelations({ rounds }) {
  const programs = findPostgres()
  if (programs === undefined) {
    console.error("Relations were not measured. Install Debian's postgresql package.")
    return
  }
  const { connection, stop } = await startPostgres(programs)
  const large = await connect(connection, 'large')
  const small = await connect(connection, 'small')
  await loadTables(large.client, 'large', 1_000_000)
  await loadTables(small.client, 'small', 100_000)

  await warmUp(large)
  await measureLists(large, rounds)
  await measureChecks(large, small, rounds)
  await Promise.all([large.client.end(), small.client.end()])
  stop()
}

if (process.argv[1] === here('relations.js')) {
  console.log(HEADING)
  await measureRelations({ rounds: 9 })
}
