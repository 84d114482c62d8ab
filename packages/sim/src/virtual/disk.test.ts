import { expect, test } from 'vitest'
import { Universe } from './universe.ts'

/** Runs `script` with a disk of 100 records of 1,000 bytes, open in one process. */
function withDisk(script) {
  const universe = new Universe(1)
  const { process } = universe.boot(universe.fabric.addMachine(), [])
  const disk = universe.disk()
  const keys = Array.from({ length: 100 }, (_, n) => `k${String(n).padStart(2, '0')}`)
  disk.replace(keys.map(key => ({ key, value: new Uint8Array(1000) })))
  return universe.scheduler.run(() => script({ universe, process, disk, keys, storage: disk.open(process) }), Infinity)
}

const withCode = code => expect.objectContaining({ code })

test('a hung write ends only when the hang does', () =>
  withDisk(async ({ universe, disk, storage }) => {
    disk.change({ hung: true })
    const write = storage.write([{ key: 'new', value: Uint8Array.of(1) }]).then(() => universe.scheduler.nowMs)
    await universe.sleep(60_000)
    expect(storage.get('new')).toBeUndefined()
    disk.change({ hung: false })
    expect(await write).toBe(60_000)
    expect(storage.get('new')).toHaveLength(1)
  }))

test('reads fail while readFailure is set', () =>
  withDisk(async ({ disk, storage }) => {
    disk.change({ readFailure: 1 })
    expect(() => storage.get('k00')).toThrow(withCode('STORE_FAILED'))
    expect(() => [...storage.range('k', 'l')]).toThrow(withCode('STORE_FAILED'))
    disk.change({ readFailure: 0 })
    expect([...storage.range('k', 'l')]).toHaveLength(100)
  }))

test('a hung read stops the process from when it reads, and a thaw does not free it', () =>
  withDisk(async ({ process, disk, storage }) => {
    disk.change({ hungReads: true })
    expect(process.state).toBe('running')
    storage.get('k00')
    process.thaw()
    expect(process.state).toBe('frozen')
    disk.change({ hungReads: false })
    expect(process.state).toBe('running')
  }))

test('a damaged page fails whatever touches it, and nothing else', () =>
  withDisk(async ({ disk, keys, storage }) => {
    const bad = disk.damagePage()
    expect(bad).toHaveLength(4)
    for (const key of keys) {
      if (bad.includes(key)) expect(() => storage.get(key)).toThrow(withCode('STORE_DAMAGED'))
      else expect(storage.get(key)).toHaveLength(1000)
    }
    for (const reverse of [false, true]) {
      const read = []
      expect(() => {
        for (const { key } of storage.range('k', 'l', { reverse })) read.push(key)
      }).toThrow(withCode('STORE_DAMAGED'))
      expect(read.toSorted()).toEqual(keys.filter(key => (reverse ? key > bad[3] : key < bad[0])))
    }
    await expect(storage.write([{ key: bad[0] }])).rejects.toEqual(withCode('STORE_DAMAGED'))
    await storage.write([{ key: 'a', value: Uint8Array.of(1) }])
  }))

test('busy spells add up, and end before the timers that they held', () =>
  withDisk(async ({ universe, process }) => {
    const order = []
    process.clock.after(5, () => order.push(['timer', universe.scheduler.nowMs]))
    void process.block(20)
    await process.block(20)
    order.push(['handler', universe.scheduler.nowMs])
    await universe.sleep(1)
    expect(order).toEqual([
      ['handler', 40],
      ['timer', 40],
    ])
  }))
