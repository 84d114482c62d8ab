// Nodes in processes of their own, which publish a numbered stream and check it as it arrives.
import type { Machine } from './lan.ts'
import type { Puppet, Stage } from './puppets.ts'

export const SUBJECT = 'confidential.orders'
export const PAYLOAD = 'payload in clear. '

/** Leaves `node` in the puppet's `it`, and all that the node reports in `it.reports`. */
export async function startNodeIn(puppet: Puppet, nodeOptions = {}) {
  const started = await puppet.run(
    async (it, options, subject, payload) => {
      const node = await it.createNode(options)
      const reports = { loss: [], lane: [], leave: [], error: [] }
      for (const name of Object.keys(reports)) node.on(name, report => reports[name].push(report.code ?? report))
      Object.assign(it, { node, reports, subject, payload, sent: 0, next: {}, faults: [] })
      it.publish = bytes => {
        const data = Buffer.alloc(bytes, payload)
        data.writeUInt32BE(it.sent++)
        return node.publish(subject, data)
      }
      return { id: node.id, address: node.address }
    },
    nodeOptions,
    SUBJECT,
    PAYLOAD,
  )
  return new RemoteNode(puppet, started.id, started.address)
}

/** A node on a machine, listening on all its addresses; or on loopback, if there is no machine. */
export function startNode(stage: Stage, machine?: Machine, options = {}) {
  const puppet = stage.puppet('shoalmesh', { under: machine?.under })
  return startNodeIn(puppet, { key: stage.key, ...(machine && { listen: '0.0.0.0:7400' }), ...options })
}

export class RemoteNode {
  constructor(
    readonly puppet: Puppet,
    readonly id: string,
    readonly address: string,
  ) {}

  run(task, ...args) {
    return this.puppet.run(task, ...args)
  }

  until(condition, ...args) {
    return this.puppet.until(condition, ...args)
  }

  /** Checks that each publisher's events come with no gap or repeat, from whichever is the first to come. */
  subscribe() {
    return this.run(async it => {
      it.first = {}
      await it.node.subscribe(it.subject, ({ publisher, data }) => {
        const index = new DataView(data.buffer, data.byteOffset).getUint32(0)
        const expected = it.next[publisher] ?? (it.first[publisher] = index)
        if (index !== expected && it.faults.length < 10) it.faults.push(`${index} came in place of ${expected}`)
        it.next[publisher] = index + 1
      })
    })
  }

  /** Publishes as fast as it can, and flushes. */
  burst(events: number, eventBytes = 128) {
    return this.run(
      async (it, count, bytes) => {
        for (let left = count; left > 0; left--) await it.publish(bytes)
        await it.node.flush()
      },
      events,
      eventBytes,
    )
  }

  /** Publishes a few events every 50 ms until `expectComplete`. */
  stream(events = 5, eventBytes = 128) {
    return this.run(
      (it, count, bytes) => {
        it.timer = setInterval(() => {
          for (let left = count; left > 0; left--) it.publish(bytes)
        }, 50)
      },
      events,
      eventBytes,
    )
  }

  /** Waits until this node has every event that `publisher` has published so far. */
  async catchUp(publisher: RemoteNode) {
    await publisher.until(it => it.sent > 0)
    const sent = await publisher.run(it => it.sent)
    await this.until((it, id, count) => it.next[id] >= count, publisher.id, sent)
  }

  /** Ends the publisher's stream, and expects all of it here, from event `from`: once, in order, with no loss. */
  async expectComplete(expect, publisher: RemoteNode, from = 0) {
    await publisher.run(it => clearInterval(it.timer))
    await this.catchUp(publisher)
    const { first, ...rest } = await this.run(
      (it, id) => ({ first: it.first[id], faults: it.faults, losses: it.reports.loss }),
      publisher.id,
    )
    expect(rest).toEqual({ faults: [], losses: [] })
    expect(first).toBeLessThanOrEqual(from)
  }
}
