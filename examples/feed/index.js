// A feed in the browser. It starts a gateway, publishes the posts of a few users, and serves a page that follows them.
import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { createServer } from 'node:http'
import { createRequire } from 'node:module'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { buildSync } from 'esbuild'
import { createNode } from 'shoalmesh'

const USERS = [
  {
    id: 'whale',
    name: 'Blue Whale',
    followers: 48_000_000,
    everyMs: 700,
    says: ['Krill again.', 'Diving.', 'Up for air!'],
  },
  { id: 'otter', name: 'Sea Otter', followers: 312, everyMs: 2500, says: ['Found a good rock.', 'Nap time.'] },
  {
    id: 'crab',
    name: 'Hermit Crab',
    followers: 7,
    everyMs: 4000,
    says: ['Moved house.', 'This shell is <b>roomy</b>.'],
  },
]

const require = createRequire(import.meta.url)
const here = name => fileURLToPath(new URL(name, import.meta.url))
const shoal = join(dirname(require.resolve('shoalmesh/package.json')), 'dist', 'cli.js')
const dir = mkdtempSync(join(tmpdir(), 'feed-'))
const [home, usersFile] = [join(dir, 'home'), join(dir, 'users.json')]

// Every visitor has this token, so it allows no more than a visitor may do.
const allowed = ['--subscribe', 'feed.*', '_INBOX.>', '--publish', 'feed.guest', 'users.list']
const token = execFileSync(
  process.execPath,
  [shoal, 'gateway', 'user', 'add', 'visitor', '--users', usersFile, '--token', ...allowed],
  { encoding: 'utf8', stdio: 'pipe' },
).trim()

const gateway = spawn(process.execPath, [shoal, 'gateway', '--port', '0', '--ws', '0', '--users', usersFile], {
  env: { SHOAL_HOME: home },
  stdio: ['ignore', 'inherit', 'pipe'],
})
const ended = once(gateway, 'close')
const log = createInterface(gateway.stderr)
const [ready] = await once(log, 'line')
log.on('line', console.error)
const [socketUrl] = /ws:\S+/.exec(ready) ?? []
if (!socketUrl) throw new Error(ready)

const node = await createNode({ home })
await node.subscribe('users.list', request =>
  request.respond(USERS.map(({ id, name, followers }) => ({ id, name, followers }))),
)
const timers = USERS.map(({ id, everyMs, says }) => {
  let count = 0
  return setInterval(() => node.publish(`feed.${id}`, { text: says[count++ % says.length] }), everyMs)
})

// Your own page would install @nats-io/nats-core. Here it is found beside the client for Node, which depends on it.
const alias = {
  '@nats-io/nats-core': createRequire(require.resolve('@nats-io/transport-node')).resolve('@nats-io/nats-core'),
}
const define = { SERVER: JSON.stringify(socketUrl), TOKEN: JSON.stringify(token) }
const script = buildSync({ entryPoints: [here('page.js')], bundle: true, format: 'esm', write: false, alias, define })
const files = new Map([
  ['/', ['text/html', readFileSync(here('index.html'))]],
  ['/page.js', ['text/javascript', script.outputFiles[0].contents]],
])
const server = createServer((request, response) => {
  const [type, body] = files.get(request.url) ?? ['text/plain']
  response.writeHead(body ? 200 : 404, { 'Content-Type': `${type}; charset=utf-8` }).end(body)
}).listen(0, '127.0.0.1')
await once(server, 'listening')
console.log(`ready: open http://127.0.0.1:${server.address().port}/`)

await Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM'), ended])
timers.forEach(clearInterval)
server.close().closeAllConnections()
await node.close()
gateway.kill()
await ended
rmSync(dir, { recursive: true })
