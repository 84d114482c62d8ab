// The NATS protocol over WebSocket: in a real browser, and with many followers of one subject.
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { chromium } from 'playwright-core'
import { expect, onTestFinished, test } from 'vitest'
import { WebSocket } from 'ws'
import { embedded } from '../cli/mesh.ts'
import { range } from '../mesh.ts'
import { NODE, ROOT, findTool, sandbox } from '../processes.ts'
import { SOON, startGateway } from './rig.ts'

const FOLLOWERS = 5000

test.skipIf(!findTool('chromium'))('the feed example, in a real browser', async () => {
  const example = sandbox().spawn(NODE, [join(ROOT, 'examples', 'feed', 'index.js')])
  onTestFinished(async () => void (await example.kill('SIGTERM')))
  const url = /http:\S+/.exec(await example.ready())[0]
  const browser = await chromium.launch({ executablePath: findTool('chromium') })
  onTestFinished(() => browser.close())
  const surprises: string[] = []
  const [page, other] = await Promise.all(
    range(2).map(async () => {
      const tab = await browser.newPage()
      tab.on('pageerror', error => surprises.push(error.message))
      tab.on('console', message => message.type() === 'error' && surprises.push(message.text()))
      await tab.goto(url)
      await tab.waitForSelector('#status:text-is("Live")')
      return tab
    }),
  )
  const count = (tab, user: string) => tab.locator(`#posts [data-user=${user}]`).count()

  expect(await page.textContent('#whale small')).toBe('48,000,000 followers')
  await page.waitForSelector('#posts [data-user=whale]')
  await page.click('#otter button')
  await page.waitForSelector('#posts [data-user=otter]')
  expect(await count(other, 'otter')).toBe(0)

  const markup = '<img src=x onerror=alert(1)>'
  await page.fill('input', markup)
  await page.click('form button')
  expect(await other.textContent('#posts [data-user=guest] p')).toBe(markup)

  await page.click('#whale button')
  const [stopped, going] = [await count(page, 'whale'), await count(other, 'whale')]
  await expect.poll(() => count(other, 'whale'), SOON).toBeGreaterThan(going + 1)
  expect([await count(page, 'whale'), surprises]).toEqual([stopped, []])
  expect(await example.kill('SIGTERM')).toMatchObject({ code: 0, stderr: '' })
})

/** Resolves to the greeting, or to the HTTP status of a refusal. */
function knock(port: number, origin?: string): Promise<string> {
  const socket = new WebSocket(`ws://127.0.0.1:${port}`, { origin })
  onTestFinished(() => socket.terminate())
  return new Promise(resolve => {
    socket
      .on('message', data => resolve(`${data}`.slice(0, 4)))
      .on('error', ({ message }) => resolve(message.slice(-3)))
  })
}

test('a page may connect from loopback, or else from the origins that are listed', async () => {
  const box = sandbox()
  const [plain, listed] = await Promise.all([startGateway(box), startGateway(box, '--origin', 'https://App.example/')])
  const origins = [
    [undefined, 'INFO', 'INFO'],
    ['http://localhost:3000', 'INFO', '403'],
    ['http://127.0.0.1:8000', 'INFO', '403'],
    ['https://app.example', '403', 'INFO'],
    ['http://app.example', '403', '403'],
    ['https://app.example.other.example', '403', '403'],
    ['http://127.0.0.1.other.example', '403', '403'],
    ['null', '403', '403'],
  ]
  for (const [origin, ...expected] of origins)
    expect([origin, await knock(plain.ws, origin), await knock(listed.ws, origin)]).toEqual([origin, ...expected])
  expect((await fetch(`http://127.0.0.1:${plain.ws}/`)).status).toBe(426)
})

const fileLimit = () => Number(/Max open files +(\d+)/.exec(readFileSync('/proc/self/limits', 'utf8'))[1])

test.skipIf(process.platform === 'linux' && fileLimit() < FOLLOWERS + 1000)(
  '5,000 clients follow one whale through one subscription and lose nothing, and one that stops reading delays none',
  async () => {
    const box = sandbox()
    const { ws: port, process: gateway } = await startGateway(box)
    const node = await embedded(box)
    const follow = async (sid: number, more = '') => {
      const socket = new WebSocket(`ws://127.0.0.1:${port}`)
      const follower = { socket, next: 0, faults: 0, closed: false }
      let unread = ''
      socket.on('close', () => (follower.closed = true))
      await once(socket, 'message')
      socket.send(`CONNECT {"verbose":false}\r\nSUB feed.whale ${sid}\r\n${more}PING\r\n`)
      await once(socket, 'message')
      socket.on('message', data => {
        for (unread += data; ; follower.next++) {
          const body = `post ${follower.next}`
          const expected = `MSG feed.whale ${sid} ${body.length}\r\n${body}\r\n`
          if (unread.length < expected.length) return
          if (!unread.startsWith(expected)) follower.faults++
          unread = unread.slice(expected.length)
        }
      })
      return follower
    }
    const followers: Awaited<ReturnType<typeof follow>>[] = []
    onTestFinished(() => followers.forEach(({ socket }) => socket.terminate()))
    while (followers.length < FOLLOWERS)
      followers.push(...(await Promise.all(range(250, followers.length).map(sid => follow(sid)))))
    expect(
      (await node.survey())
        .flatMap(({ subscriptions }) => subscriptions)
        .filter(({ pattern }) => pattern === 'feed.whale'),
    ).toHaveLength(1)

    let posted = 0
    const post = async (count: number) => {
      for (const _ of range(count)) await node.publish('feed.whale', `post ${posted++}`)
      await expect.poll(() => followers.every(({ next }) => next === posted), SOON).toBe(true)
    }
    await post(50)

    // Its socket is filled past what the system buffers, so it is stuck while the whale posts on.
    const stuck = await follow(0, 'SUB filler 1\r\n')
    onTestFinished(() => stuck.socket.terminate())
    stuck.socket.pause()
    for (const _ of range(4)) await node.publish('filler', new Uint8Array(8_000_000))
    await post(50)
    expect(gateway.stderr).not.toContain('Slow Consumer')
    for (const _ of range(8)) await node.publish('filler', new Uint8Array(8_000_000))
    await gateway.line(/Slow Consumer/)
    await post(50)
    expect(followers.filter(({ faults, closed }) => faults > 0 || closed)).toEqual([])
    expect(gateway.stderr.match(/was cut off/g)).toHaveLength(1)
  },
)
