// A pair of processes, of which one is active. When that one is killed, the other takes over.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { createNode } from 'shoalmesh'

const node = await createNode({ mesh: 'example-failover' })

if (process.argv[2] === 'primary') {
  const seat = await node.standby('pricer', { weight: 10 })
  seat.on('activate', () => process.send('active'))
  process.on('disconnect', () => node.close())
} else {
  const primary = fork(new URL(import.meta.url), ['primary'])
  await once(primary, 'message')
  console.log('the primary is active')

  const seat = await node.standby('pricer', { weight: 1 })
  primary.kill('SIGKILL')
  console.log('the primary is killed')
  await once(seat, 'activate')
  console.log('the backup is active')
  await node.close()
}
