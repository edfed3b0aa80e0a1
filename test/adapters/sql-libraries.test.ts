import assert from 'node:assert/strict'
import { aliasedTable, and, lt, or } from 'drizzle-orm'
import * as pg from 'drizzle-orm/pg-core'
import { columnsOf, toDrizzle } from 'fastify-gatehouse/drizzle'
import { toKysely } from 'fastify-gatehouse/kysely'
import { anonymous, defineResources, not, toSql } from 'fastify-gatehouse/policy'
import { DataTypes, literal, Op } from 'sequelize'
import t, { test } from 'tap'
import { withoutMariadb } from '../policy/engines.js'
import { can, casesFor, combined, countPartial, filter, numbersOf, worlds } from './cases.js'
import { mariadb, postgres, sqlite, type Connections } from './databases.js'
import { createTables, type Dialect } from './tables.js'

t.setTimeout(280_000)
// Far from UTC, so that a time which is sent as local time selects other rows.
process.env.TZ = 'Pacific/Auckland'

/** A library's statements for one filter. Those that write also have the condition `n < 3`, or none. */
type Statements = (
  db: Connections,
  dialect: Dialect,
  table: string,
  list: any,
) => Record<string, () => any>

const drizzle: Statements = ({ drizzle: db, drizzleTable }, dialect, name, list) => {
  const table = drizzleTable(name)
  const other = aliasedTable(table, 'o')
  const allowed = toDrizzle(list, { dialect })
  return {
    alone: () =>
      db
        .select()
        .from(other)
        .where(toDrizzle(list, { dialect, alias: 'o', strategy: 'scan' })),
    and: () =>
      db
        .select()
        .from(table)
        .where(and(lt(table.n, 3), allowed)),
    or: () =>
      db
        .select()
        .from(table)
        .where(or(allowed, lt(table.n, 3))),
    update: () => db.update(table).set({ mark: 1 }).where(allowed),
    delete: () => db.delete(table).where(allowed),
  }
}

const kysely: Statements = ({ kysely: db }, dialect, table, list) => {
  const allowed = toKysely(list, { dialect })
  const all = db.selectFrom(table).select('n')
  const aliased = db.selectFrom(`${table} as o`).select('n')
  return {
    alone: () => aliased.where(toKysely(list, { dialect, alias: 'o', strategy: 'scan' })).execute(),
    and: () => all.where('n', '<', 3).where(allowed).execute(),
    or: () => all.where((eb) => eb.or([allowed, eb('n', '<', 3)])).execute(),
    update: () => db.updateTable(table).set({ mark: 1 }).where(allowed).execute(),
    delete: () => db.deleteFrom(table).where(allowed).execute(),
  }
}

const knex: Statements = (db, dialect, table, list) => {
  const { text, values } = toSql(list, { dialect, placeholders: '?' })
  const all = () => db.knex(table).select('n')
  return {
    alone: () => all().whereRaw(text, values),
    and: () => all().where('n', '<', 3).whereRaw(text, values),
    or: () => all().whereRaw(text, values).orWhere('n', '<', 3),
    delete: () => db.knex(table).whereRaw(text, values).delete(),
  }
}

const sequelize: Statements = (db, dialect, tableName, list) => {
  const Row = db.sequelize!.define('Row', { n: DataTypes.INTEGER }, { tableName })
  const options = { dialect, placeholders: '?', alias: 'Row', timezone: '+00:00' } as const
  const { text, values: replacements } = toSql(list, options)
  const find = (where: any) => Row.findAll({ attributes: ['n'], where, replacements, raw: true })
  return {
    alone: () => find(literal(text)),
    and: () => find({ [Op.and]: [{ n: { [Op.lt]: 3 } }, literal(text)] }),
    or: () => find({ [Op.or]: [literal(text), { n: { [Op.lt]: 3 } }] }),
  }
}

const typeorm: Statements = (db, dialect, table, list) => {
  const { text, values } = toSql(list, { dialect, placeholders: 'named', alias: 'o' })
  const all = () => db.typeorm.createQueryBuilder().select('o.n', 'n').from(table, 'o')
  return {
    alone: () => all().where(text, values).getRawMany(),
    and: () => all().where('o.n < :n', { n: 3 }).andWhere(text, values).getRawMany(),
    or: () => all().where(text, values).orWhere('o.n < :n', { n: 3 }).getRawMany(),
  }
}

const libraries = { drizzle, kysely, knex, sequelize, typeorm }
const databases = [
  ['PostgreSQL', 'postgres', postgres, false],
  ['SQLite', 'sqlite', sqlite, false],
  ['MariaDB', 'mysql', mariadb, withoutMariadb],
] as const

/** The rows that a statement updated or deleted. It is rolled back. */
async function changedBy(db: Connections, table: string, statement: () => any) {
  await db.query('BEGIN')
  try {
    await statement()
    const untouched = numbersOf(await db.query(`SELECT n FROM ${table} WHERE mark IS NULL`))
    return [0, 1, 2, 3, 4, 5, 6, 7].filter((n) => !untouched.includes(n))
  } finally {
    await db.query('ROLLBACK')
  }
}

for (const [name, dialect, open, skip] of databases) {
  test(`in ${name}`, { skip }, async (t) => {
    const db = await open()
    t.teardown(() => db.close())
    for (const world of worlds) await createTables(db.query, dialect, world)

    for (const [library, statementsOf] of Object.entries(libraries)) {
      if (library === 'sequelize' && db.sequelize === undefined) continue
      await t.test(
        `${library} reaches exactly the allowed rows, alone and beside another condition`,
        async (t) => {
          let partial = 0
          for (const world of worlds) {
            const table = `${world.keyType}_a`
            const cases = await casesFor(world, 10)
            partial += countPartial(cases)
            for (const { name, list, allowed } of cases) {
              const selected: Record<string, number[]> = combined(allowed)
              for (const [kind, run] of Object.entries(statementsOf(db, dialect, table, list))) {
                const rows =
                  kind in selected ? numbersOf(await run()) : await changedBy(db, table, run)
                assert.deepEqual(rows, selected[kind] ?? allowed, `${kind}: ${name}`)
              }
            }
          }
          t.ok(partial > 20, `${partial} cases select some rows and not all`)
        },
      )
    }

    if (dialect !== 'postgres') return
    await t.test(
      'toDrizzle agrees with can on the rows that Drizzle returns, by columnsOf',
      async (t) => {
        await db.query(`CREATE TYPE mood AS ENUM ('calm', 'wild');
        CREATE TABLE events (n serial, starts_at timestamp, ends_at timestamptz, on_day date, fee numeric(9, 2),
          seats bigint, mood mood, guest_ids integer[])`)
        const events = pg.pgTable('events', {
          n: pg.serial(),
          startsAt: pg.timestamp('starts_at'),
          endsAt: pg.timestamp('ends_at', { withTimezone: true, mode: 'string' }),
          onDay: pg.date('on_day', { mode: 'date' }),
          fee: pg.numeric(),
          seats: pg.bigint({ mode: 'bigint' }),
          mood: pg.pgEnum('mood', ['calm', 'wild'])(),
          guestIds: pg.integer('guest_ids').array(),
        })
        const [noon, day] = [new Date('2030-05-17T12:00:00Z'), new Date('2030-05-17')]
        const [later, nextDay] = [new Date('2030-05-17T13:00:00Z'), new Date('2030-05-18')]
        await db.drizzle.insert(events).values([
          {
            startsAt: noon,
            endsAt: noon.toISOString(),
            onDay: day,
            fee: '7.50',
            seats: 2n ** 60n,
            mood: 'calm',
            guestIds: [1],
          },
          {
            startsAt: later,
            endsAt: later.toISOString(),
            onDay: nextDay,
            fee: '8',
            seats: 2n ** 60n + 1n,
            mood: 'wild',
            guestIds: [],
          },
          {},
        ])
        const rows = await db.drizzle.select().from(events)
        const { event } = defineResources({
          event: { table: 'events', columns: columnsOf(events) },
        })
        for (const policy of [
          event.where({ startsAt: { lte: noon } }),
          event.where({ endsAt: noon }),
          event.where({ onDay: '2030-05-17' }),
          event.where({ fee: 7.5 }),
          event.where({ seats: 2n ** 60n }),
          event.where({ mood: 'calm' }),
          event.where({ guestIds: { contains: 1 } }),
        ]) {
          for (const [one, first] of [
            [policy, 1],
            [not(policy), 2],
          ] as const) {
            const where = toDrizzle(await filter(anonymous, one))
            const selected = numbersOf(await db.drizzle.select().from(events).where(where))
            const allowed = numbersOf(rows.filter((row: any) => can(anonymous, one, row)))
            t.strictSame([selected, selected[0]], [allowed, first], String(one))
          }
        }
      },
    )
  })
}
