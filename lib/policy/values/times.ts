const DAY = /^\d{4}-\d\d-\d\d$/
const TIME =
  /^((?:[+-]\d\d)?\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(?:(:\d\d)(?:\.(\d+))?)? ?(Z|[+-]\d\d(?::?\d\d)?)?$/
export const MILLISECONDS_IN_DAY = 86_400_000

export interface ParsedTime {
  /** Milliseconds since 1970. Text with no zone is read as UTC. */
  readonly instant: number
  readonly form: 'day' | 'zoned' | 'zoneless'
}

/** Reads ISO 8601, and the variants that databases write. Digits past the millisecond are cut, as a Date cuts them. */
export function parseTime(text: string): ParsedTime | undefined {
  if (DAY.test(text)) {
    return isRealDay(text) ? { instant: Date.parse(text), form: 'day' } : undefined
  }
  const parts = TIME.exec(text)
  if (parts === null) return undefined
  const [, day = '', clock = '', seconds = ':00', fraction = '', zone] = parts
  const milliseconds = fraction.slice(0, 3).padEnd(3, '0')
  const instant = Date.parse(`${day}T${clock}${seconds}.${milliseconds}${isoZone(zone)}`)
  if (Number.isNaN(instant) || !isRealDay(day)) return undefined
  return { instant, form: zone === undefined ? 'zoneless' : 'zoned' }
}

function isoZone(zone = 'Z'): string {
  if (zone === 'Z') return zone
  return `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}`
}

/** Date.parse takes February 30 for a day in March. */
function isRealDay(day: string): boolean {
  return new Date(`${day}T00:00:00Z`).getUTCDate() === Number(day.slice(-2))
}

const START_OF_YEAR_1 = -62_135_596_800_000
const START_OF_YEAR_10_000 = 253_402_300_800_000

/** Whether an instant is within the years that every database has. */
export function isStorableInstant(instant: number): boolean {
  return instant >= START_OF_YEAR_1 && instant < START_OF_YEAR_10_000
}

/** The day of an instant in UTC, as `2030-05-17`, if a database could store it. */
export function utcDayOf(instant: number): string | undefined {
  return isStorableInstant(instant) ? new Date(instant).toISOString().slice(0, 10) : undefined
}

export function isUtcMidnight(instant: number): boolean {
  return instant % MILLISECONDS_IN_DAY === 0
}

/** The day that a Date stands for. Prisma gives a DATE as midnight in UTC, and pg and mysql2 as local midnight. */
export function dayOf(date: Date): string | undefined {
  if (isUtcMidnight(date.getTime())) return utcDayOf(date.getTime())
  const local = new Date(0)
  local.setFullYear(date.getFullYear(), date.getMonth(), date.getDate())
  local.setHours(0, 0, 0, 0)
  if (local.getTime() !== date.getTime()) return undefined
  const utc = new Date(0).setUTCFullYear(date.getFullYear(), date.getMonth(), date.getDate())
  return utcDayOf(utc)
}
