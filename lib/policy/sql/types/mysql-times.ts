// A DATETIME has no zone, so a time must be written in the zone in which the application reads it. mysql2 does that to
// a Date. Sequelize does not: in `replacements` it uses the process's zone, whatever its own `timezone` is.
import { MisuseError } from '../../../errors/misuse.js'

/** An ordinary Date to mysql2 and Knex. Sequelize 6 takes it for a Moment and calls `format`, which refuses. */
class DriverDate extends Date {
  get _isAMomentObject(): boolean {
    return true
  }

  format(): never {
    throw new MisuseError(
      'INVALID_OPTION',
      `Sequelize would write this time in the wrong zone. Pass its "timezone" to toSql(), which by default is '+00:00'.`,
    )
  }
}

const OFFSET = /^([+-])([01]\d):([0-5]\d)(?::(\d\d))?$/

const formats = new Map<string, Intl.DateTimeFormat>()

function formatIn(timeZone: string): Intl.DateTimeFormat {
  const format =
    formats.get(timeZone) ??
    new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' })
  formats.set(timeZone, format)
  return format
}

/** An offset such as `+02:00`, or a name such as `Europe/Oslo`. */
export function isTimezone(value: unknown): boolean {
  if (typeof value !== 'string') return false
  if (OFFSET.test(value)) return true
  try {
    formatIn(value)
    return true
  } catch {
    return false
  }
}

/** The milliseconds by which the zone is ahead of UTC at that time. */
function offsetAt(date: Date, timezone: string): number {
  const offset = OFFSET.test(timezone) ? timezone : formatIn(timezone).format(date).split('GMT')[1]!
  // UTC itself may be written as a bare "GMT".
  const [, sign, hours, minutes, seconds = '0'] = OFFSET.exec(offset || '+00:00')!
  const size = (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * 1000
  return sign === '-' ? -size : size
}

const FIRST_TIME = Date.parse('0000-01-01T00:00:00Z')
const LAST_TIME = Date.parse('9999-12-31T23:59:59.999Z')

/** A Date as the text that a clock in the zone shows. */
export function inTimezone(date: Date, timezone: string): string {
  const shown = date.getTime() + offsetAt(date, timezone)
  const storable = Math.min(Math.max(shown, FIRST_TIME), LAST_TIME)
  return new Date(storable).toISOString().slice(0, -1).replace('T', ' ')
}

/** A Date that only the driver can write. */
export function forDriverOnly(date: Date): Date {
  return new DriverDate(date)
}
