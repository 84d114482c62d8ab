import { describe, expect, test } from 'vitest'
import { Random } from '../virtual/random.ts'
import { runVirtual } from '../workload/run-virtual.ts'
import { planScenario } from './built-in.ts'
import { readScenario } from './file.ts'
import { generateGraph } from './graph.ts'

const run = (name, sizing) => runVirtual(planScenario(name, 1, sizing), 1)
const COMPLETE = { lost: 0, violations: [] }

describe('built in', () => {
  test("a whale's cost stays flat, since a tree carries its events", async () => {
    const report = await run('whale', { nodes: 40, durationMs: 2000 })
    expect(report).toMatchObject({ ...COMPLETE, published: 40, delivered: 40 * 39 })
    expect(report.publisherAmplification).toBeLessThan(11)
    expect(report.redundancy).toBe(1)
    expect(report.wireBytes / report.delivered).toBeLessThan(1.15 * 2048)
  })

  test('with multicast a whale sends about once', async () => {
    const plan = planScenario('whale', 1, { nodes: 20, durationMs: 2000 })
    const report = await runVirtual({ ...plan, network: { ...plan.network, multicast: true } }, 1)
    expect(report).toMatchObject(COMPLETE)
    expect(report.publisherAmplification).toBeLessThan(2)
  })

  test('a whale subscriber gets every publisher', async () => {
    expect(await run('whale-subscriber', { nodes: 20, durationMs: 1000 })).toMatchObject({
      ...COMPLETE,
      delivered: 380,
    })
  })

  test('recovery loses nothing, and the outage shows as latency', async () => {
    const report = await run('recovery', { rate: 30 })
    expect(report).toMatchObject({ ...COMPLETE, delivered: 900 })
    expect(report.latencyMs.max).toBeGreaterThan(2400)
  })

  test('a slow and a frozen subscriber delay nobody else', async () => {
    const { load, ...report } = await run('slow-consumer', { nodes: 5, rate: 200 })
    expect(report).toMatchObject(COMPLETE)
    expect(load.slice(1).map(node => node.maxLatencyMs > 100)).toEqual([true, true, false, false])
  })

  test('a generated graph has a heavy tail', () => {
    const followers = Array(5000).fill(0)
    for (const followed of generateGraph(5000, new Random(1))) for (const user of followed) followers[user]++
    followers.sort((a, b) => b - a)
    expect(followers[0]).toBeGreaterThan(100 * Math.max(1, followers[2500]))
  })
})

describe('from a file', () => {
  test('latency counts from the intended time, so a frozen publisher cannot hide its stall', async () => {
    const text = `
duration: 2000
nodes:
  - { name: feed, publish: { subject: a, rate: 100 } }
  - { name: reader, count: 2, subscribe: a }
faults:
  - { at: 0, for: 1500, freeze: feed }`
    const report = await runVirtual(readScenario('stall.yaml', text), 1)
    expect(report).toMatchObject({ ...COMPLETE, published: 200, delivered: 400 })
    expect(report.latencyMs.p50).toBeGreaterThan(450)
  })

  const NODES = 'nodes:\n  - name: a\n'
  test.each([
    ['', 'line 1: a scenario is a map'],
    ['{\n  "nodes": [\n    { "name": "a" }\n    { "name": "b" }\n  ]\n}', 'line 4: '],
    [
      `${NODES}    subscribes: a`,
      'line 3: "subscribes" is not a setting here. Use one of: name, count, zone, store, publish, subscribe, lanes, flow, log',
    ],
    [`${NODES}    publish:\n      - subject: a\n        rate: fast`, 'line 5: "rate": expected number'],
    [`${NODES}    publish:\n      subject: a`, 'line 4: "rate" is missing'],
    [`${NODES}    subscribe:\n      - a\n      - a.>.b`, /line 5: .*a\.>\.b/],
    [`${NODES}network:\n  latency: 5\n  loss: 2`, 'line 5: The condition "loss" must be a number from 0 to 1'],
    [`${NODES}  - name: a`, 'line 3: the name "a" is used twice'],
    [`${NODES}    subscribe: { pattern: a, durable: true }`, 'line 2: "stored" and "durable" need a store'],
    [`${NODES}faults:\n  - at: 1\n    crash: b`, 'line 5: no node is named "b"'],
    [`${NODES}faults:\n  - { at: 1, crash: a }\n  - { at: 2, freeze: a }`, 'line 5: a node cannot crash while'],
    [`${NODES}duration: 10s`, 'line 3: "duration": expected a number of milliseconds'],
  ])('a fault is reported with its line: %j', (text, message) => {
    expect(() => readScenario('s.yaml', text)).toThrow(message)
  })
})
