// `shoal gateway user`: the commands that change a file of users.
import { existsSync } from 'node:fs'
import { open, rm } from 'node:fs/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { checkAccount, generateToken, hashPassword, hashToken, readUsers, writeUsers } from '@shoal/gateway'
import type { Permissions } from '@shoal/gateway'
import { ShoalError } from '@shoal/protocol'
import { quote } from '@shoal/protocol/text'
import type { Command } from 'commander'
import { examples } from '../flags/examples.ts'
import { printLines, printNow, say } from '../terminal/output.ts'
import { readPassword } from './password.ts'

const LOCK_WAIT_MS = 5000

interface AddFlags extends Partial<Permissions> {
  users: string
  token?: boolean
}

type Accounts = Awaited<ReturnType<typeof readUsers>>

export function registerUserCommands(gateway: Command): void {
  const user = gateway.command('user').description('add, remove and list the users in a file')
  const command = (usage: string, description: string): Command =>
    user.command(usage).description(description).requiredOption('--users <file>', 'the file of users')

  command('add <name>', 'add a user, or replace one; the password is read from standard input')
    .option('--token', 'make and print a token, in place of a password')
    .option('--publish <pattern...>', 'the subjects that it may publish on')
    .option('--subscribe <pattern...>', 'the subjects that it may read')
    .option('--queues <name...>', 'the queues and queue groups that it may use; * is any text')
    .option('--exchanges <name...>', 'the AMQP exchanges that it may use; * is any text')
    .addHelpText(
      'after',
      examples(
        "shoal gateway user add shop --users users.json --publish 'orders.>' --queues 'shop.*'",
        "shoal gateway user add page --users users.json --token --subscribe 'feed.>'",
      ),
    )
    .action(add)
  command('remove <name>', 'remove a user, whom running gateways then cut off').action(remove)
  command('list', 'show what each user may do, as JSON Lines').action(list)
}

async function add(name: string, { users, token: withToken, ...permissions }: AddFlags): Promise<void> {
  const token = generateToken()
  // The rest is checked before a password is asked for.
  const account = checkAccount(name, { ...permissions, token: hashToken(token) })
  if (!withToken) Object.assign(account, { token: undefined, password: await hashPassword(await readPassword()) })
  const replaced = await change(users, accounts => accounts.size === accounts.set(name, account).size)
  if (withToken) await printNow(token)
  const idle = Object.keys(permissions).length === 0 ? ', who may do nothing: see --help for permissions' : ''
  say(`${replaced ? 'replaced' : 'added'} the user ${quote(name)}${idle}`)
}

async function remove(name: string, { users }: { users: string }): Promise<void> {
  await change(users, accounts => {
    if (!accounts.delete(name)) throw new ShoalError('INVALID_OPTION', `${quote(users)} has no user ${quote(name)}.`)
  })
  say(`removed the user ${quote(name)}`)
}

async function list({ users }: { users: string }): Promise<void> {
  const lines = [...(await readUsers(users))].map(([name, { password, publish, subscribe, queues, exchanges }]) =>
    JSON.stringify({ name, login: password ? 'password' : 'token', publish, subscribe, queues, exchanges }),
  )
  printLines(lines)
}

/** Commands take turns, or one could bring back a user that another has just removed. */
async function change<Result>(path: string, edit: (accounts: Accounts) => Result): Promise<Result> {
  const lock = `${path}.lock`
  for (const deadline = Date.now() + LOCK_WAIT_MS; ; await sleep(20)) {
    try {
      await (await open(lock, 'wx')).close()
      break
    } catch (cause) {
      const { code, message } = cause as NodeJS.ErrnoException
      if (code === 'EEXIST' && Date.now() < deadline) continue
      const why = code === 'EEXIST' ? `If no other command is changing it, remove ${quote(lock)}.` : message
      throw new ShoalError('INVALID_OPTION', `${quote(path)} cannot be changed. ${why}`, { cause })
    }
  }
  try {
    const accounts: Accounts = existsSync(path) ? await readUsers(path) : new Map()
    const result = edit(accounts)
    await writeUsers(path, accounts)
    return result
  } finally {
    await rm(lock, { force: true })
  }
}
