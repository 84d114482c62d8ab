// Jobs are numbered events of one publisher. A job may have a key, written `2:k`.
import { JobBoard, Leases, jobId, jobNamed } from '@shoal/protocol/queue'
import { test } from 'vitest'
import { expectTranscript } from '../transcript.ts'

const idOf = (seq: string) => jobId({ publisher: 'p', seq: Number(seq) })

const rig = (recalled: string[]) => print => {
  const board = new JobBoard<any, any>()
  const peers = { a: { id: 'a' }, b: { id: 'b' } }
  const session = { name: 'q', consumer: 1, epoch: 0, role: 'consumer' } as const
  let read = 0
  let now = 0
  const jobs = {
    board,
    settings: { maxAttempts: 2, backoff: 100, exclusive: false },
    jobWithId: id => board.jobs.get('p', jobNamed(id).seq),
    isUnread: id => jobNamed(id).seq > read,
    finish(job, error) {
      board.finish(job)
      print(error === undefined ? `${job.seq} is done` : `${job.seq} is a dead letter`)
    },
    dropLetter: () => false,
    saveSoon() {},
  }
  const leases = new Leases(jobs, recalled, now)
  const holder = name => leases.holderOf(peers[name], session)
  const settle = outcome => (name, seq) => leases.handleSettled(holder(name), [[idOf(seq), outcome, 'failed']], now)
  const inputs = {
    read(...words) {
      for (const [seq, key] of words.map(word => word.split(':')))
        board.add({
          publisher: 'p',
          seq: (read = Number(seq)),
          key,
          priority: 0,
          bytes: 1,
          order: read,
          dueAt: -Infinity,
          delayedUntil: 0,
          expiresAt: Infinity,
          attempt: 1,
        })
    },
    /** `join NAME holding SEQ...` */
    join(name, _, ...holding) {
      leases.handleJoin(peers[name], session, holding.map(idOf))
      leases.handleRecalled(name)
    },
    want(name) {
      const give = given =>
        print(`give ${name} ${given.map(job => `${job.seq} (try ${job.attempt})`).join(', ') || 'none'}`)
      leases.handleWant(holder(name), { max: 10, size: 1, waitMs: 1000 }, give, now)
    },
    ack: settle('ack'),
    retry: settle('retry'),
    /** `leave NAME started SEQ...` */
    leave: (name, _, ...started) => leases.handleLeave(holder(name), started.map(idOf), now),
    die: name => leases.handlePeerLost(peers[name], now),
    wait: ms => (now += Number(ms)),
    stop: () => leases.stop(),
    state: () => print(`${leases.state}, to recall: ${leases.workers.join(' ')}`),
  }
  // The store polls after every input.
  return new Proxy(inputs, {
    get:
      (all, verb) =>
      (...words) => [all[verb](...words), leases.poll(now)],
  }) as any
}

const transcript = (title: string, text: string, recalled: string[] = []) =>
  test(title, () => expectTranscript(text, rig(recalled)))

transcript(
  'waiting consumers share jobs, and a key runs in order',
  `
  > join a
  > join b
  > want a
  > want b
  > read 1:k 2:k 3
  give a 1 (try 1)
  give b 3 (try 1)
  > want b
  > ack a 1
  1 is done
  give b 2 (try 1)
  `,
)

transcript(
  'a failed job waits out its back-off, and ends as a dead letter',
  `
  > join a
  > read 1
  > want a
  give a 1 (try 1)
  > retry a 1
  > want a
  > wait 99
  > wait 1
  give a 1 (try 2)
  > retry a 1
  1 is a dead letter
  `,
)

transcript(
  'a consumer that leaves is blamed only for what it started, and a death never uses the last try',
  `
  > join a
  > join b
  > read 1 2
  > want a
  give a 1 (try 1), 2 (try 1)
  > leave a started 1
  > want b
  give b 1 (try 2), 2 (try 1)
  > die b
  > join a
  > want a
  give a 1 (try 2), 2 (try 2)
  `,
)

transcript(
  'a new store hands out nothing until its workers have said what they hold',
  `
  > read 1:k 2:k 3
  > join b
  > want b
  > state
  recalling, to recall: a b
  > join a holding 1
  give b 3 (try 1)
  > want b
  > stop
  give b none
  > state
  stopped, to recall: b a
  `,
  ['a'],
)

transcript(
  'a job that is held out of turn keeps its key from running, and one not yet read keeps its outcome',
  `
  > read 1:k 2:k
  > join a holding 2 3
  > join b
  > want b
  > ack a 3
  > read 3
  3 is done
  > ack a 2
  give b 1 (try 1)
  `,
  ['a'],
)
