import { join } from 'node:path'
import ts from 'typescript'
import { expect, test } from 'vitest'
import { ROOT } from '../processes.ts'
import { PAGES, snippetsOf } from './snippets.ts'

const PREAMBLE = `
import { createNode, defineEvent } from 'shoalmesh'
import { z } from 'zod'
const node = await createNode()
const schema = z.object({ region: z.enum(['eu', 'us']), total: z.number().default(0), tags: z.string().transform(text => text.split(',')) })
const Created = defineEvent('orders.{region}.created', schema)
const queue = await node.queue<{ to: string }>('emails')
`

/** Each line as it should be written, and with one thing wrong. */
const PAIRS = [
  ["node.publish(Created, { region: 'eu', tags: '', total: 1 })", 'total: 1', "total: '1'"],
  ["node.publish(Created, { region: 'eu', tags: '' })", "'eu'", "'mars'"],
  ["node.publish(Created, { region: 'eu', tags: '' })", ", tags: ''", ''],
  ["node.publish(Created, { region: 'eu', tags: '' })", "tags: ''", "tags: ['']"],
  ["node.publish(Created, { region: 'eu', tags: '', total: 1 })", 'total', 'totl'],
  ["node.request(Created, { region: 'eu', tags: '' })", "'eu'", '7'],
  ["node.transaction(tx => tx.publish(Created, { region: 'eu', tags: '' }))", "'eu'", '7'],
  ['node.subscribe(Created, event => event.data.total.toFixed())', 'total', 'region'],
  ['node.subscribe(Created, event => event.data.tags.join())', 'join', 'toUpperCase'],
  ['for await (const event of await node.subscribe(Created)) event.data.region', '.region', '.country'],
  ["node.subscribe<{ id: number }>('a', event => event.data.id)", 'data.id', 'data.name'],
  ["node.request<number>('a').then(answer => answer.data.toFixed())", 'toFixed', 'trim'],
  ['queue.consume(job => job.data.to)', '.to', '.from'],
  ['queue.consumeBatch(jobs => jobs[0].value + jobs[0].data.to, { decode: data => data.to.length })', '.to,', '.from,'],
  [
    'queue.consumeBatch(jobs => jobs[0].value.toFixed(), { decode: (data: { to: string }) => data.to.length })',
    'toFixed',
    'trim',
  ],
  [
    'queue.consumeBatch(jobs => jobs[0].value.toFixed(), { decode: async (data: { to: string }) => data.to.length })',
    'toFixed',
    'then',
  ],
  ["node.publish('a', 1, { stored: true })", 'stored', 'store'],
]

/** Runs the compiler on programs that exist only in memory, and gives each one's errors. */
function compile(sources: string[]): string[][] {
  const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile)
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT)
  options.noUnusedLocals = false
  options.paths = {
    ...options.paths,
    shoalmesh: [join(ROOT, 'src/index.ts')],
    'shoalmesh/sim': [join(ROOT, 'packages/sim/src/index.ts')],
  }
  const files = new Map(sources.map((source, i) => [join(ROOT, `program-${i}.ts`), source]))
  const host = ts.createCompilerHost(options)
  host.readFile = path => files.get(path) ?? ts.sys.readFile(path)
  const program = ts.createProgram([...files.keys()], options, host)
  return [...files.keys()].map(path => {
    const file = program.getSourceFile(path)
    const errors = [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)]
    return errors.map(error => ts.flattenDiagnosticMessageText(error.messageText, '\n'))
  })
}

test('a wrong payload does not compile, and the right one and the typed snippets do', () => {
  const wrong = PAIRS.map(([line, right, mistake]) => PREAMBLE + line.replace(right, mistake))
  const snippets = PAGES.flatMap(snippetsOf).filter(({ typed }) => typed)
  const right = [...PAIRS.map(([line]) => PREAMBLE + line), ...snippets.map(({ source }) => source)]
  const errors = compile([...wrong, ...right])
  wrong.forEach((source, i) => expect(errors[i], source).toHaveLength(1))
  right.forEach((source, i) => expect(errors[wrong.length + i], source).toEqual([]))
})
