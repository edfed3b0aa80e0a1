// A DATETIME has no zone. Each library must select by the times that it reads back.
import { anonymous, defineResources, toSql } from 'fastify-gatehouse/policy'
import knex from 'knex'
import mysql from 'mysql2/promise'
import { DataTypes, literal, Sequelize } from 'sequelize'
import { test } from 'tap'
import { withoutMariadb } from '../policy/engines.js'
import { filter, numbersOf } from './cases.js'

process.env.TZ = 'Pacific/Auckland'

const { share } = defineResources({ share: { table: 'shares', columns: { until: 'timestamp' } } })
const HOUR = 3_600_000
const edges = [new Date('2030-01-17T12:00:00.500Z'), new Date('2030-07-17T12:00:00.500Z')]
const rows = edges
  .flatMap((edge) => [-14 * HOUR, -HOUR, -1, 0, 1, HOUR, 14 * HOUR].map((by) => Number(edge) + by))
  .map((time, n) => ({ n, until: new Date(time) }))
const lists = await Promise.all(
  edges
    .flatMap((edge) => [{ lt: edge }, { gt: edge }, { eq: edge }])
    .map((until) => filter(anonymous, share.where({ until }))),
)
const options = { dialect: 'mysql', placeholders: '?' } as const

test('a timezone that is no offset and no name of a zone throws', async (t) => {
  for (const timezone of ['local', '+2', '', 7 as any]) {
    t.throws(() => toSql(lists[0]!, { ...options, timezone }), { message: /"timezone"/ })
  }
})

test('with no placeholders and no timezone, a time is a plain Date', async (t) => {
  const { values } = toSql(lists[0]!, { dialect: 'mysql' })
  t.strictSame(values, [edges[0]])
  t.equal(values[0]!.constructor, Date)
})

test('in MariaDB', { skip: withoutMariadb }, async (t) => {
  const db = await mysql.createConnection({ uri: process.env.MYSQL_URL })
  const name = `gatehouse_times_${process.pid}`
  await db.query(`CREATE DATABASE ${name}`)
  await db.query(`CREATE TABLE ${name}.shares (n integer, until DATETIME(3))`)
  t.teardown(async () => {
    await db.query(`DROP DATABASE ${name}`)
    await db.end()
  })
  const uri = Object.assign(new URL(process.env.MYSQL_URL!), { pathname: name }).href

  for (const timezone of ['+00:00', '-03:30', 'Europe/London']) {
    await t.test(
      `Sequelize in ${timezone} is exact when told so, and otherwise throws`,
      async (t) => {
        const sequelize = new Sequelize(uri, { logging: false, timezone })
        t.teardown(() => sequelize.close())
        const fields = {
          n: { type: DataTypes.INTEGER, primaryKey: true },
          until: DataTypes.DATE(3),
        }
        const Share = sequelize.define('shares', fields, { timestamps: false })
        await Share.truncate()
        await Share.bulkCreate(rows)
        const find = ({ text, values }: any) =>
          Share.findAll({ where: literal(text), replacements: values, raw: true })
        for (const list of lists) {
          const selected = await find(toSql(list, { ...options, timezone }))
          t.strictSame(numbersOf(selected), numbersOf(rows.filter(list.matches)))
          await t.rejects(find(toSql(list, options)), /Pass its "timezone" to toSql/)
        }
      },
    )
  }

  for (const timezone of ['local', 'Z', '-03:30']) {
    await t.test(`Knex is exact with the driver's timezone ${timezone}`, async (t) => {
      const builder = knex({ client: 'mysql2', connection: { uri, timezone } })
      t.teardown(() => builder.destroy())
      await builder('shares').truncate()
      await builder('shares').insert(rows)
      for (const list of lists) {
        const { text, values } = toSql(list, options)
        const selected = await builder('shares').whereRaw(text, values)
        t.strictSame(numbersOf(selected), numbersOf(rows.filter(list.matches)))
      }
    })
  }
})
