import type { Command } from 'commander'
import { startDashboard } from '../dashboard/server.ts'
import { examples } from '../flags/examples.ts'
import { addMeshFlags, type MeshFlags } from '../flags/mesh.ts'
import { parsePort } from '../flags/values.ts'
import { Observer } from '../inspect/observer.ts'
import { withNode } from '../session.ts'
import { stopped } from '../stop.ts'
import { say } from '../terminal/output.ts'

interface Flags extends MeshFlags {
  port: number
}

export function registerDashboard(program: Command): void {
  const command = program
    .command('dashboard')
    .summary('show the mesh on a live web page')
    .description(
      'Serve a read-only page, on loopback, with the mesh, its rates and lag, its queues and a tail of any pattern.',
    )
    .option('--port <number>', 'the port for the page; 0 picks a free one', parsePort, 7480)
    .addHelpText('after', examples('shoal dashboard', 'shoal dashboard --peers host-a:7400 --key-file mesh.key'))
  addMeshFlags(command).action((flags: Flags) =>
    withNode(flags, 'dashboard', async node => {
      const dashboard = await startDashboard(node, new Observer(node, flags), flags.port)
      say(`ready: open http://${dashboard.address}/`)
      await stopped
      dashboard.close()
    }),
  )
}
