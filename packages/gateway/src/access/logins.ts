import { createHmac, randomBytes } from 'node:crypto'
import { stat } from 'node:fs/promises'
import { Recent } from '../recent.ts'
import type { GatewaySettings } from '../settings.ts'
import { hashToken, verifyPassword } from './secrets.ts'
import { ALL_PERMISSIONS, User } from './user.ts'
import { readUsers, type Account } from './users-file.ts'

const POLL_MS = 250
/** One address may have this many passwords of one user checked in a window. */
const MAX_TRIES = 5
const WINDOW_MS = 10_000
const MAX_WINDOWS = 65_536
/** Passwords are checked one at a time, so that the disk and the other core stay free. This many may wait. */
const MAX_WAITING = 64

export interface Credentials {
  name?: string
  password?: string
  token?: string
}

interface Entry {
  user: User
  account: Account
  /** Checks under way, and the one that succeeded, by a keyed hash of the password. */
  checks: Map<string, Promise<boolean>>
}

/** Says who a client is. It follows the file of users, and bounds the work that wrong passwords can cause. */
export class Logins {
  /** Who a client is when nothing is asked of it, or when it has the gateway's own token. */
  readonly #anybody = new User('', ALL_PERMISSIONS)
  readonly #settings: GatewaySettings
  readonly #onRevoked: (user: User) => void
  readonly #key = randomBytes(32)
  readonly #windows = new Recent<{ tries: number; endsAt: number }>(MAX_WINDOWS)
  #entries = new Map<string, Entry>()
  #byToken = new Map<string, User>()
  #lastCheck: Promise<unknown> = Promise.resolve()
  #waiting = 0
  #fileVersion: string | undefined
  #poller: NodeJS.Timeout | undefined

  private constructor(settings: GatewaySettings, onRevoked: (user: User) => void) {
    this.#settings = settings
    this.#onRevoked = onRevoked
  }

  /** `onRevoked` is told of each user whose entry has been removed or changed. */
  static async open(settings: GatewaySettings, onRevoked: (user: User) => void): Promise<Logins> {
    const logins = new Logins(settings, onRevoked)
    const path = settings.usersFile
    if (path === undefined) return logins
    await logins.#reload(path)
    const poll = async (): Promise<void> => {
      await logins.#reload(path).catch(settings.onError)
      logins.#poller?.refresh()
    }
    logins.#poller = setTimeout(poll, POLL_MS).unref()
    return logins
  }

  /** Set if the gateway asks for no login. */
  get anonymous(): User | undefined {
    const { token, usersFile } = this.#settings
    return token === undefined && usersFile === undefined ? this.#anybody : undefined
  }

  /** AMQP has no field for a token, so one may stand as the password. */
  async check({ name = '', password, token = password }: Credentials, address: string): Promise<User | undefined> {
    if (this.anonymous) return this.anonymous
    if (token) {
      const hash = hashToken(token)
      const own = this.#settings.token
      const user = own !== undefined && hash === hashToken(own) ? this.#anybody : this.#byToken.get(hash)
      if (user) return user
    }
    const entry = this.#entries.get(name)
    if (!entry?.account.password || password === undefined) return undefined
    const right = await this.#verify(entry, password, address)
    return right && this.#entries.get(name) === entry ? entry.user : undefined
  }

  close(): void {
    clearTimeout(this.#poller)
    this.#poller = undefined
  }

  #verify({ user, account, checks }: Entry, password: string, address: string): Promise<boolean> | boolean {
    const digest = createHmac('sha256', this.#key).update(password).digest('base64')
    const known = checks.get(digest)
    if (known) return known
    if (this.#waiting >= MAX_WAITING || !this.#takeTry(`${address} ${user.name}`)) return false
    this.#waiting++
    const check = this.#lastCheck.then(async () => {
      const right = await verifyPassword(password, account.password!).catch(this.#settings.onError)
      this.#waiting--
      if (!right) checks.delete(digest)
      return right === true
    })
    checks.set(digest, check)
    return (this.#lastCheck = check)
  }

  #takeTry(key: string): boolean {
    const now = performance.now()
    let window = this.#windows.get(key)
    if (!window || window.endsAt <= now) this.#windows.set(key, (window = { tries: 0, endsAt: now + WINDOW_MS }))
    return ++window.tries <= MAX_TRIES
  }

  /** A file that cannot be used is reported once, and the users read before stay. */
  async #reload(path: string): Promise<void> {
    const version = await stat(path).then(
      ({ ino, size, mtimeMs, ctimeMs }) => [ino, size, mtimeMs, ctimeMs].join(),
      () => 'missing',
    )
    if (version === this.#fileVersion) return
    this.#fileVersion = version
    const accounts = await readUsers(path)
    const before = this.#entries
    this.#entries = new Map()
    this.#byToken = new Map()
    for (const [name, account] of accounts) {
      const old = before.get(name)
      const same = old && JSON.stringify(old.account) === JSON.stringify(account)
      const entry = same ? old : { user: new User(name, account), account, checks: new Map() }
      this.#entries.set(name, entry)
      if (account.token) this.#byToken.set(account.token, entry.user)
    }
    for (const [name, entry] of before) if (this.#entries.get(name) !== entry) this.#onRevoked(entry.user)
  }
}
