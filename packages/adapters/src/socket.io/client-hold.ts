// `socket.join(room)` is seldom awaited. The client is told that it has joined, or has connected, and at once has
// another server send to the room, which may not have heard of the member yet. So until the servers have, the client's
// packets wait. They all pass through `writeToEngine`, which Socket.IO's own adapters call too.

/** A connection, which the sockets of several namespaces may share. */
export interface Client {
  writeToEngine(...args: unknown[]): void
}

interface Hold {
  writes: unknown[][]
  joins: number
}

/** Past this, the packets go out. The wait itself ends within a second. */
const MAX_HELD_WRITES = 10_000

const holds = new WeakMap<Client, Hold>()

export function holdUntil(client: Client, joined: Promise<unknown>): void {
  const hold = holds.get(client) ?? begin(client)
  hold.joins++
  void joined.then(() => {
    if (--hold.joins === 0 && holds.get(client) === hold) releaseHold(client)
  })
}

export function releaseHold(client: Client): void {
  const hold = holds.get(client)
  if (!hold) return
  holds.delete(client)
  delete (client as Partial<Client>).writeToEngine
  for (const args of hold.writes) client.writeToEngine(...args)
}

function begin(client: Client): Hold {
  const hold: Hold = { writes: [], joins: 0 }
  holds.set(client, hold)
  client.writeToEngine = (...args) => {
    if (hold.writes.push(args) >= MAX_HELD_WRITES) releaseHold(client)
  }
  return hold
}
