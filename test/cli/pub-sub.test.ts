import { expect, test } from 'vitest'
import { collect } from '../mesh.ts'
import { CLI, NODE, sandbox } from '../processes.ts'
import { embedded, jsonLines, PATIENTLY, serving } from './mesh.ts'

test('data is JSON if it parses, else text, and sub prints every field', async () => {
  const box = sandbox()
  const sub = await serving(box, ['sub', 'a.>', '--count', '4', '--json'])
  expect(await box.cli(['pub', 'a.{id}', '{"id":7}', '-H', 'trace: t1']).exited).toMatchObject({
    code: 0,
    stdout: '',
    stderr: '',
  })
  await box.cli(['pub', 'a.lines'], { input: 'hello there\r\n\r\n[1]\r\n9007199254740993\r\nunwanted\r\n' }).exited
  const { code, stdout } = await sub.exited
  expect(code).toBe(0)
  const events = jsonLines(stdout)
  expect(events[0]).toEqual({
    subject: 'a.7',
    data: { id: 7 },
    headers: { trace: 't1' },
    publisher: expect.any(String),
    seq: 1,
    time: expect.any(Number),
    replayed: false,
  })
  expect(events.slice(1, 3).map(event => event.data)).toEqual(['hello there', [1]])
  expect(events).toHaveLength(4)
  expect(sub.lines[3]).toContain('"data":9007199254740993')
})

test('terminal escapes show as text, and Ctrl-C ends cleanly', async () => {
  const box = sandbox()
  const sub = await serving(box, ['sub', '>'])
  const node = await embedded(box)
  await node.publish('a', '\u001b[2Jtwo\nlines')
  await node.publish('b', { bytes: Uint8Array.of(255), c1: '\u009b' })
  await sub.line(/^b /)
  expect(await sub.kill('SIGINT')).toMatchObject({
    code: 0,
    stdout: 'a \\u001b[2Jtwo\\nlines\nb {"bytes":{"$bytes":"/w=="},"c1":"\\u009b"}\n',
  })
})

test('sub | head -1 ends cleanly', async () => {
  const box = sandbox()
  const pipeline = box.spawn('bash', ['-o', 'pipefail', '-c', '"$0" "$1" sub a | head -1', NODE, CLI])
  await pipeline.ready()
  const node = await embedded(box)
  let n = 0
  await expect.poll(async () => (await node.publish('a', n++), pipeline.process.exitCode), PATIENTLY).toBe(0)
  const { stdout, stderr } = await pipeline.exited
  expect(stdout).toBe('a 0\n')
  expect(stderr).toMatch(/^ready.*\n$/)
})

test('Ctrl-C on a publisher that waits for input delivers what it has read', async () => {
  const box = sandbox()
  const { events } = await collect(await embedded(box), 'a')
  const pub = box.cli(['pub', 'a'])
  pub.process.stdin.write('1\n2\n')
  await expect.poll(() => events.length, PATIENTLY).toBe(2)
  expect(await pub.kill('SIGINT')).toMatchObject({ code: 0, stderr: '2 records published\n' })
})

test('a file stops at a field that would break the subject, says how far it got, and can carry on', async () => {
  const box = sandbox()
  const { events } = await collect(await embedded(box), 't.>')
  const file = box.write(
    't.csv',
    Buffer.from('\ufeffPrices\r\nID;Price\r\nA;1,5\r\nB;007\r\nBRK.B;3\r\nC;4\r\n', 'utf16le'),
  )
  const first = await box.cli(['pub', 't.{id}', '--file', file]).exited
  expect(first.code).toBe(1)
  expect(first.stderr).toMatch(/line 5: \{id\} is "BRK.B".* 2 records published; --skip 2 /)
  expect((await box.cli(['pub', 't.{id}', '--file', file, '--skip', '2', '--substitute', '_']).exited).code).toBe(0)
  await expect
    .poll(() => events.map(event => [event.subject, event.data.Price]), PATIENTLY)
    .toEqual([
      ['t.A', '1,5'],
      ['t.B', '007'],
      ['t.BRK_B', '3'],
      ['t.C', '4'],
    ])
})

test('nothing goes out after a record that the library refuses', async () => {
  const box = sandbox()
  const { events } = await collect(await embedded(box), 't.>')
  const input = ['a', 'x'.repeat(300), 'c'].map(id => `{"id":"${id}"}\n`).join('')
  const { code, stderr } = await box.cli(['pub', 't.{id}'], { input }).exited
  expect(stderr).toMatch(/line 2: .*longer than 255 bytes.* 1 record published; --skip 1 /)
  expect(code).toBe(1)
  await expect.poll(() => events.map(event => event.subject), PATIENTLY).toEqual(['t.a'])
})
