import { checkPattern } from '@shoal/protocol/subject'
import type { Command } from 'commander'
import { examples } from '../flags/examples.ts'
import { addMeshFlags, type MeshFlags } from '../flags/mesh.ts'
import { diagnose, type Diagnosis } from '../inspect/diagnosis.ts'
import { describeUnreached, explainIsolation } from '../inspect/isolation.ts'
import { Observer } from '../inspect/observer.ts'
import { withNode } from '../session.ts'
import { printLines } from '../terminal/output.ts'

interface Flags extends MeshFlags {
  json?: boolean
}

export function registerWhy(program: Command): void {
  const command = program
    .command('why')
    .summary('find out why a subject does not arrive')
    .description(
      'Show who subscribes to a subject and over which lane, who is behind, which stores keep it, and the patterns that nearly match. With no peers, show what was tried. Exits with 1 if it finds a problem.',
    )
    .argument('<subject>', 'a subject, or a pattern')
    .option('--json', 'print the findings as one object')
    .addHelpText(
      'after',
      examples('shoal why orders.eu.created', 'shoal why orders.eu.created --peers host-a:7400 --key-file mesh.key'),
    )
  addMeshFlags(command).action((subject: string, flags: Flags) => {
    checkPattern(subject)
    return withNode(flags, 'why', async node => report(await examine(subject, new Observer(node, flags)), flags))
  })
}

async function examine(subject: string, observer: Observer): Promise<Diagnosis> {
  const { node, settings } = observer
  const sightings = await observer.sight()
  if (sightings.length === 0) {
    const sections = [{ title: 'What was tried', lines: explainIsolation(node, settings) }]
    return { sections, problems: [`No peers were reached, so ${subject} goes nowhere from here.`] }
  }
  const { sections, problems } = diagnose(subject, sightings)
  return { sections: [...sections, { title: 'Out of reach', lines: describeUnreached(node, settings) }], problems }
}

function report({ sections, problems }: Diagnosis, { json }: Flags): void {
  const found = sections.filter(section => section.lines.length > 0)
  const verdict = problems.length > 0 ? problems : ['Nothing is in the way of live delivery.']
  const details = found.flatMap(({ title, lines }) => ['', title, ...lines.map(line => `  ${line}`)])
  printLines(json ? [JSON.stringify({ problems, sections: found })] : [...verdict, ...details])
  if (problems.length > 0) process.exitCode = 1
}
