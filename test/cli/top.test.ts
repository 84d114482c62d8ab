import { execFileSync } from 'node:child_process'
import { expect, onTestFinished, test } from 'vitest'
import { CLI, findTool, NODE, sandbox } from '../processes.ts'
import { embedded, embeddedStore, PATIENTLY } from './mesh.ts'

test.skipIf(!findTool('tmux'))('top in a real terminal: live figures, escapes as text, a resize, and q', async () => {
  const box = sandbox()
  await embeddedStore(box)
  const shop = await embedded(box, { name: 'shop' })
  const odd = await embedded(box, { name: 'a\u001b[2J\u001b]0;owned\u0007b' })
  await odd.subscribe('orders.<b>', () => {})
  await (await odd.subscribe('orders.>', () => {}, { durable: 'audit' })).close()
  await shop.queue('emails', { subjects: ['mail.>'] })
  for (let n = 0; n < 3; n++) await shop.publish('mail.out', n, { stored: true })

  const tmux = (...args) =>
    execFileSync('tmux', ['-u', '-f', '/dev/null', '-S', `${box.dir}/tmux`, ...args], { env: box.env }).toString()
  tmux(
    'new-session',
    '-d',
    '-x',
    '140',
    '-y',
    '30',
    'sh',
    '-c',
    '"$0" "$1" top --interval 200ms; echo "exit $?"; sleep 60',
    NODE,
    CLI,
  )
  onTestFinished(() => void tmux('kill-server'))
  const screen = () => tmux('capture-pane', '-p')

  const whilePublishing = async () => (await shop.publish('orders.<b>', 1), screen())
  await expect.poll(whilePublishing, PATIENTLY).toMatch(/^shop +ok +- +[1-9]/m)
  expect(screen()).toMatch(/^a\\u001b\[2J\\u001b\]0;owned\\u0007b +ok +(datagram|stream) .* orders.<b>$/m)
  expect(tmux('display-message', '-p', '#{pane_title}')).not.toContain('owned')
  await expect.poll(screen, PATIENTLY).toMatch(/^audit +orders.> +[1-9]\d* +away$/m)
  expect(screen()).toMatch(/^emails +3 +0 +0 +0 +0 +running +mail.>/m)

  tmux('resize-window', '-x', '40', '-y', '6')
  await expect.poll(screen, PATIENTLY).toMatch(/^mesh default: 3 nodes.*\n(.*\n){4}… and \d+ more lines\n$/)
  tmux('send-keys', 'q')
  await expect.poll(() => screen().trim(), PATIENTLY).toBe('exit 0')
})
