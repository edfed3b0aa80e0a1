// A real Prisma client on each database, generated offline into a temporary folder.
import { execFile } from 'node:child_process'
import { mkdtemp, rm, symlink, writeFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { promisify } from 'node:util'
import { PGlite } from '@electric-sql/pglite'
import { citext } from '@electric-sql/pglite/contrib/citext'
import { PGLiteSocketServer } from '@electric-sql/pglite-socket'
import { PrismaBetterSqlite3 } from '@prisma/adapter-better-sqlite3'
import { PrismaMariaDb } from '@prisma/adapter-mariadb'
import { PrismaPg } from '@prisma/adapter-pg'
import mysql from 'mysql2/promise'

const require = createRequire(import.meta.url)

async function generate(provider: string, models: string) {
  const folder = await mkdtemp(join(tmpdir(), 'gatehouse-prisma-'))
  try {
    await symlink(resolve('node_modules'), join(folder, 'node_modules'), 'junction')
    const head = `generator client {
      provider = "prisma-client-js"
      output = "./client"
    }
    datasource db {
      provider = "${provider}"
    }`
    await writeFile(join(folder, 'schema.prisma'), `${head}\n${models}`)
    // It asks for a schema engine that it does not use, and would download one.
    const env = {
      ...process.env,
      PRISMA_SCHEMA_ENGINE_BINARY: '/bin/true',
      CHECKPOINT_DISABLE: '1',
    }
    const command = [resolve('node_modules/prisma/build/index.js'), 'generate', '--no-hints']
    await promisify(execFile)(process.execPath, command, {
      cwd: folder,
      env: { ...env, NODE_OPTIONS: '' },
    })
    return folder
  } catch (error) {
    await rm(folder, { recursive: true })
    throw error
  }
}

async function connect(provider: string, models: string, adapter: unknown, stop = async () => {}) {
  const folder = await generate(provider, models)
  const { PrismaClient } = require(join(folder, 'client'))
  const prisma = new PrismaClient({ adapter })
  async function close() {
    await prisma.$disconnect()
    await stop()
    await rm(folder, { recursive: true })
  }
  return { prisma, close }
}

/** `prepare` makes the tables. */
export async function openPrisma(models: string, prepare: (db: PGlite) => Promise<void>) {
  const db = await PGlite.create({ extensions: { citext } })
  await db.exec("SET TIME ZONE 'UTC'")
  await prepare(db)
  const server = new PGLiteSocketServer({ db, host: '127.0.0.1', port: 0 })
  await server.start()
  const connectionString = `postgres://postgres@${server.getServerConn()}/postgres`
  return connect('postgresql', models, new PrismaPg({ connectionString, max: 1 }), async () => {
    await server.stop()
    await db.close()
  })
}

export function openPrismaOnSqlite(models: string) {
  return connect('sqlite', models, new PrismaBetterSqlite3({ url: ':memory:' }))
}

export async function openPrismaOnMariadb(models: string) {
  const db = await mysql.createConnection({ uri: process.env.MYSQL_URL })
  // A database of its own, since test files run side by side.
  const database = `gatehouse_prisma_${process.pid}`
  await db.query(`CREATE DATABASE ${database} CHARSET utf8mb4 COLLATE utf8mb4_unicode_ci`)
  const { host, port, user, password } = db.config
  const adapter = new PrismaMariaDb({ host, port, user, password, database, connectionLimit: 1 })
  return connect('mysql', models, adapter, async () => {
    await db.query(`DROP DATABASE ${database}`)
    await db.end()
  })
}
