// What `shoal store` asks of the stores that are running.
import type { KnownStore, Node } from '@shoal/node'
import { quote } from '@shoal/protocol/text'
import type { Command } from 'commander'
import { DURABLE_COLUMNS } from '../inspect/columns.ts'
import { actOnMesh } from '../session.ts'
import { printLines, say } from '../terminal/output.ts'
import { formatTable, type Column } from '../terminal/table.ts'
import { markStuck } from '../inspect/stuck.ts'
import { skipEvent } from './skip.ts'

interface Flags {
  json?: boolean
}

export function registerMeshCommands(store: Command): void {
  const list = (parent: Command, description: string, isDefault = false): Command => {
    return parent.command('list', { isDefault }).description(description).option('--json', 'print one object a line')
  }
  actOnMesh(list(store, "list the mesh's stores, running or not"), 'admin', listStores)
  actOnMesh(store.command('forget <id>').description('stop counting a store that will not return'), 'admin', forget)
  const durables = store.command('durables').description('list, remove or unblock durable names')
  actOnMesh(list(durables, 'list durable names with their backlogs', true), 'admin', listDurables)
  actOnMesh(durables.command('remove <name>').description('forget a durable name that nobody holds'), 'admin', remove)
  const skip = durables.command('skip <name>').description('give up the event that a durable name is stuck at')
  actOnMesh(skip, 'admin', (node, _, name) => skipEvent(node, name))
}

function show<Row>(columns: readonly Column<Row>[], rows: readonly Row[], { json }: Flags): void {
  printLines(json ? rows.map(row => JSON.stringify(row)) : formatTable(columns, rows))
}

async function listStores(node: Node, flags: Flags): Promise<void> {
  const addresses = new Map<string | undefined, string>(node.peers().map(peer => [peer.id, peer.address]))
  const columns: Column<KnownStore>[] = [
    { title: 'id', cell: row => row.id },
    { title: 'address', cell: row => addresses.get(row.node) ?? 'not running' },
    { title: 'disk', cell: row => row.fault ?? (row.node ? 'ok' : '') },
    { title: 'keeps', cell: row => row.subjects.join(', ') },
  ]
  show(columns, node.stores(), flags)
}

async function forget(node: Node, _: Flags, id: string): Promise<void> {
  if (!(await node.removeStore(id))) throw new Error(`No store has the id ${quote(id)}. See "shoal store list".`)
  say(`forgot the store ${id}`)
}

async function listDurables(node: Node, flags: Flags): Promise<void> {
  show(DURABLE_COLUMNS, markStuck(await node.durables(), await node.survey()), flags)
}

async function remove(node: Node, _: Flags, name: string): Promise<void> {
  if (!(await node.removeDurable(name)))
    throw new Error(`There is no durable name ${quote(name)}. See "shoal store durables".`)
  say(`removed ${name}`)
}
