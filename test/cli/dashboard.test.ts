import { once } from 'node:events'
import { request } from 'node:http'
import { chromium } from 'playwright-core'
import { expect, onTestFinished, test } from 'vitest'
import { findTool, sandbox } from '../processes.ts'
import { embedded, embeddedStore, PATIENTLY } from './mesh.ts'

const MARKUP = '<img src=x onerror=alert(1)>'

async function startDashboard(box) {
  const dashboard = box.cli(['dashboard', '--port', '0'])
  return { dashboard, url: /http:\S+/.exec(await dashboard.ready())[0] }
}

test.skipIf(!findTool('chromium'))('in a real browser: the live mesh, a tail, and markup as text', async () => {
  const box = sandbox()
  await embeddedStore(box)
  const shop = await embedded(box, { name: 'shop' })
  const odd = await embedded(box, { name: MARKUP })
  await odd.subscribe('orders.>', () => {})
  await (await embedded(box, { name: 'unrelated' })).subscribe('prices.>', () => {})
  await shop.queue('emails', { subjects: ['orders.>'] })
  const { dashboard, url } = await startDashboard(box)

  const browser = await chromium.launch({ executablePath: findTool('chromium') })
  onTestFinished(() => browser.close())
  const page = await browser.newPage()
  const surprises = []
  page.on('pageerror', error => surprises.push(error.message))
  page.on('console', message => message.type() === 'error' && surprises.push(message.text()))
  page.on('request', sent => sent.url().startsWith(url) || surprises.push(sent.url()))
  await page.goto(url)

  await page.fill('#pattern', 'a..b')
  await page.click('text=Follow')
  await page.waitForSelector('#tail-status:has-text("empty token")')
  await page.fill('#pattern', 'orders.>')
  await page.click('button:text("Follow")')
  await page.waitForSelector('#tail-status:has-text("Following")')

  const publishedRate = async () => {
    await shop.publish('orders.<i>x</i>', `${MARKUP}\u001b`)
    return page.textContent('#rates .u-series:has-text("published") .u-value')
  }
  await expect.poll(publishedRate, PATIENTLY).toMatch(/^[1-9]/)
  expect(await page.locator('#nodes tbody td:first-child').allTextContents()).toEqual([
    MARKUP,
    'keeper',
    'shop',
    'unrelated',
  ])
  expect(await page.locator('#graph .node').count()).toBe(4)
  expect(await page.locator('#graph line').count()).toBe(2)
  await expect.poll(() => page.innerText('#queues tbody'), PATIENTLY).toMatch(/^emails\t[1-9]/)
  expect(await page.textContent('#tail li')).toContain(`orders.<i>x</i>${MARKUP}\\u001b`)
  expect(await page.locator('img, i').count()).toBe(0)
  expect(surprises).toEqual([])

  await page.click('#tail-stop')
  await expect.poll(() => shop.peers().find(peer => peer.name === 'shoal-dashboard').patterns, PATIENTLY).toEqual([])
  await odd.close()
  await page.waitForSelector('#summary:has-text("3 nodes")')
  expect((await dashboard.kill('SIGINT')).code).toBe(0)
  await page.waitForSelector('#status:has-text("Disconnected")')
})

test('it is read-only, on loopback, and for its own page only', async () => {
  const { url } = await startDashboard(sandbox())
  const status = async (path, options = {}) => {
    const [response] = await once(request(url + path, options).end(), 'response')
    response.destroy()
    return response.statusCode
  }
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:/)
  expect(await status('')).toBe(200)
  expect(await status('overview', { headers: { host: 'localhost:9000' } })).toBe(200)
  expect(await status('', { headers: { host: 'localhost.example.com' } })).toBe(403)
  expect(await status('tail?pattern=a', { headers: { 'sec-fetch-site': 'cross-site' } })).toBe(403)
  expect(await status('overview', { headers: { origin: 'http://example.com' } })).toBe(403)
  expect(await status('', { method: 'POST' })).toBe(405)
  expect(await status('cli.js')).toBe(404)
})
