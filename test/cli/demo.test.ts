import { mkdirSync, readdirSync } from 'node:fs'
import { expect, test } from 'vitest'
import { sandbox } from '../processes.ts'

function startDemo() {
  const box = sandbox()
  const temporary = `${box.dir}/tmp`
  mkdirSync(temporary)
  const demo = box.cli(['demo'], { env: { TMPDIR: temporary } })
  const expectNothingLeft = () => {
    const pids = [...demo.stdout.matchAll(/pid (\d+)/g)].map(match => Number(match[1]))
    expect(pids.length).toBeGreaterThanOrEqual(5)
    for (const pid of pids) expect(() => process.kill(pid, 0)).toThrow(/ESRCH/)
    expect(readdirSync(temporary)).toEqual([])
  }
  return { demo, expectNothingLeft }
}

test('the demo recovers a killed subscriber, checks every event and cleans up', async () => {
  const { demo, expectNothingLeft } = startDemo()
  const { code, stdout, stderr } = await demo.exited
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' })
  expect(stdout.match(/ ([\d,]+) +\1 +complete, in order/g)).toHaveLength(3)
  expect(stdout).toMatch(/audit got [1-9][\d,]* ticks from the store/)
  expect(stdout).toMatch(/Rate: [\d,]+ events\/s/)
  expectNothingLeft()
})

test('Ctrl-C in mid-demo leaves nothing behind', async () => {
  const { demo, expectNothingLeft } = startDemo()
  await demo.line(/market feed/)
  expect(await demo.kill('SIGINT')).toMatchObject({ code: 1, stderr: expect.stringMatching(/interrupted/) })
  expectNothingLeft()
})
