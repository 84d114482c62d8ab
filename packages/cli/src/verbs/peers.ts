import type { Command } from 'commander'
import { examples } from '../flags/examples.ts'
import { addMeshFlags, type MeshFlags } from '../flags/mesh.ts'
import { explainIsolation } from '../inspect/isolation.ts'
import { laneOf, Observer, subscriptionsOf, type Sighting } from '../inspect/observer.ts'
import { requireReach, withNode } from '../session.ts'
import { printLines, say } from '../terminal/output.ts'
import { formatTable, type Column } from '../terminal/table.ts'

interface Flags extends MeshFlags {
  json?: boolean
}

const COLUMNS: Column<Sighting>[] = [
  { title: 'name', cell: ({ name }) => name },
  { title: 'id', cell: ({ id }) => id },
  { title: 'address', cell: ({ address }) => address },
  { title: 'state', cell: ({ answered }) => (answered ? 'ok' : 'no answer') },
  { title: 'lane', cell: ({ fromHere }) => (fromHere ? laneOf(fromHere) : '-') },
  { title: 'rtt', cell: ({ fromHere }) => fromHere?.rttMs?.toFixed(1).concat(' ms') ?? '-', figure: true },
  { title: 'stores', cell: ({ store }) => store?.subjects.join(', ') ?? '-' },
  { title: 'subscriptions', cell: sighting => subscriptionsOf(sighting).join(', ') || '-' },
]

export function registerPeers(program: Command): void {
  const command = program
    .command('peers')
    .summary('list the nodes of the mesh')
    .description(
      'List the nodes of the mesh, with what they subscribe to and store. Lane and round trip are from here.',
    )
    .option('--json', 'print one object a line, with every pattern and counter')
    .addHelpText('after', examples('shoal peers', 'shoal peers --peers host-a:7400 --key-file mesh.key --json'))
  addMeshFlags(command).action((flags: Flags) =>
    withNode(flags, 'peers', async node => {
      requireReach(node, flags)
      const observer = new Observer(node, flags)
      const sightings = await observer.sight()
      if (sightings.length === 0) ['No peers.', ...explainIsolation(node, observer.settings)].forEach(say)
      else printLines(flags.json ? sightings.map(jsonLine) : formatTable(COLUMNS, sightings))
    }),
  )
}

function jsonLine({ id, name, address, answered, fromHere, subscriptions, store, stats }: Sighting): string {
  return JSON.stringify({ ...fromHere, id, name, address, answered, subscriptions, store, stats })
}
