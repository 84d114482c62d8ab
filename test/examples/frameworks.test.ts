import { expect, test } from 'vitest'
import { NODE, ROOT, sandbox } from '../processes.ts'

const TSX = ['node_modules/tsx/dist/cli.mjs', '--tsconfig', 'examples/nestjs/tsconfig.json']

test.for([
  ['socket.io/chat.js', 'Bob hears Ann: hello\nin the lobby: Ann, Bob\n'],
  ['nestjs/app.ts', 'packed, shipped, delivered\nno order 8\nbilled order 7\n'],
  [
    'opentelemetry/trace.js',
    'send orders.created\n  process orders.created\n    request price.get\n      process price.get\n',
  ],
  ['testing/billing.js', expect.stringMatching(/pass 1\n. fail 0/)],
])('examples/%s prints what it should, and ends', async ([name, stdout]) => {
  const args = [...(name.endsWith('.ts') ? TSX : []), `examples/${name}`]
  expect(await sandbox().spawn(NODE, args, { cwd: ROOT }).exited).toMatchObject({ code: 0, stdout, stderr: '' })
})
