import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, describe, expect, test } from 'vitest'
import { readEdges } from './edges.ts'

const dir = mkdtempSync(join(tmpdir(), 'shoal-edges-'))
afterAll(() => rmSync(dir, { recursive: true }))

async function read(content: string, layout = {}) {
  const path = join(dir, 'g.txt')
  writeFileSync(path, content)
  const notes: string[] = []
  const edges = await readEdges({ path, onNote: note => notes.push(note.replace(`${dir}/`, '')) }, layout)
  return { edges, notes }
}

const PAIRS = [
  [2, 0],
  [0, 1],
  [2, 1],
  [3, 2],
  [1, 3],
]
const USERS = {
  numbers: ['10', '20', '30', '40'],
  names: ['ann', 'bob', 'cy', 'Zoë'],
  'names like headings': ['node5', 'node6', 'node7', 'node8'],
}

/** What stands above the edges, and how each is written. */
const FORMS: [string, (a: string, b: string, n: number) => string][] = [
  ['', (a, b) => `${a} ${b}`],
  ['', (a, b, n) => (n === 3 ? `${a}  ${b}` : `${a}\t${b}`)],
  ['', (a, b, n) => `${a} ${b} ${n}.5`],
  ['', (a, b) => `${a} ${b} {'weight': 3, 'color': 'red'}`],
  ['', (a, b, n) => `${a},${b},${n % 2 ? '{}' : "{'weight': 3, 'color': 'red'}"}`],
  ['# Nodes: 4, Edges: 5\n# FromNodeId\tToNodeId\n', (a, b) => `${a}\t${b}`],
  ['%%MatrixMarket matrix coordinate pattern general\n4 4 5\n', (a, b) => `${a} ${b}`],
  ['follower_name,followed_name\n', (a, b) => `${a},${b}`],
  ['user1,user2\n', (a, b) => `${a},${b}`],
  ['FromNodeId ToNodeId\n', (a, b) => `${a} ${b}`],
  ['id_1,id_2\n', (a, b) => `${a},${b}`],
  ['Who follows whom\n', (a, b) => `${a},${b}`],
  ['Who follows whom\n', (a, b) => `${a} ${b}`],
  ['Export,\n,\nSource,Target\n', (a, b) => `${a},${b}`],
  ['Export, May\nSource,Target\n', (a, b) => `${a},${b}`],
  ['Our graph\n\nsource target\n', (a, b) => `${a} ${b}`],
  ['sep=;\nfrom;to\n', (a, b) => `${a};${b}`],
  ['id,source,target\n', (a, b, n) => `e${n},${a},${b}`],
  ['Source,Target,Type,Id,Label,Weight\n', (a, b, n) => `${a},${b},Directed,${n},,1`],
  ['target,source\n', (a, b) => `${b},${a}`],
  ['user_id,follower_id,created_at\n', (a, b) => `${b},${a},2024-05-01`],
  ['user_id,following_id\n', (a, b) => `${a},${b}`],
  ['follower_id,follower_name,followed_name,followed_id\n', (a, b) => `${a},A,B,${b}`],
  [',source,target\n', (a, b, n) => `${n},${a},${b}`],
  [',0,1\n', (a, b, n) => `${n},${a},${b}`],
  [',Unnamed: 0,wer,wen\n', (a, b, n) => `${n},${n * 2},${a},${b}`],
  ['"","from","to"\n', (a, b, n) => `"${n + 1}","${a}","${b}"`],
  ['"V1" "V2"\n', (a, b, n) => `"${n + 1}" "${a}" "${b}"`],
  ['"wer" "wen"\n', (a, b, n) => `"${n + 1}" "${a}" "${b}"`],
  ['Nr;wer;wen\n', (a, b, n) => `${n + 1};${a};${b}`],
]

describe.each(Object.entries(USERS))('between %s', (_, users) => {
  const edges = PAIRS.map(pair => pair.map(at => users[at]))
  test.each(FORMS.map(([top, write]) => top + edges.map(([a, b], n) => write(a, b, n)).join('\n')))(
    '%j',
    async text => {
      expect((await read(text)).edges).toEqual(edges)
    },
  )
})

test.each([
  'user1,user2\nuser2,user3\n',
  'user1,user2\nuser3,user4\n',
  'a b\nc d\n',
  'from,to\nto,ann\n',
  'root 1\n1 2\n2 3\n',
])('the first line of %j is an edge', async text =>
  expect((await read(text)).edges.length).toBe(text.split('\n').length - 1),
)

test('notes name the columns, what was skipped, and what is in doubt', async () => {
  expect((await read('May\nid,target,source\n1,a,b\nid,target,source\n2,b,c\nTotal,2,2\n')).notes).toEqual([
    'g.txt, line 1: skipped as a title: "May"',
    'g.txt, line 4: skipped as a repeat of the header',
    'g.txt, line 6: skipped as a total: "Total, 2, 2"',
    'g.txt: column 3 ("source") follows column 2 ("target"), starting at line 3 with "b" → "a"',
  ])
  expect((await read('wer,wen\nann,bob\nbob,cy\n')).notes[1]).toMatch(/line 1: taken as an edge.*--header-line 1/)
  expect((await read('0,5,6\n1,6,7\n2,7,5\n')).notes[0]).toMatch(/counts the rows.*--edge 2,3/)
})

test('an accent is one letter however it is written, and names that look alike are pointed out', async () => {
  const { edges, notes } = await read('from,to\nZoe\u0308,ann\nAnn,Zoë\n')
  expect([edges[0][0] === edges[1][1], notes[0]]).toEqual([true, 'g.txt: "ann" and "Ann" count as two users'])
})

test('no line is dropped, and no odd name taken, in silence', async () => {
  expect((await read('#REF!,2\n2,3\n#tag,3\n3,4\n4,2.0\n')).notes.slice(0, 3)).toEqual([
    'g.txt: lines skipped as comments, for their # or %: 1',
    'g.txt: "#REF!" counts as a user, though most are numbers',
    'g.txt: "2" and "2.0" count as two users',
  ])
})

test('the layout can be given', async () => {
  expect((await read('wer,wen\nann,bob\n', { headerLine: 1, edge: ['WEN', '1'] })).edges).toEqual([['bob', 'ann']])
  expect((await read('from,to\nann,bob\n', { headerLine: 0 })).edges.length).toBe(2)
  await expect(read('from,to\nann,bob\n', { edge: ['from', 'too'] })).rejects.toThrow(/no column "too".*"from", "to"/)
})

test.each([
  ['1 2\n2 3 4 5\n3 1\n4 1\n', /line 2: found 4 columns/],
  ['1 2 3 4\n2 3\n3 1\n4 1\n', /line 2: found 2 columns/],
  ['from,to\na,\nb,c\nc,d\n', /line 2: expected a follower/],
  ['from,to\n', /has no rows/],
  ['\t20\n20\t30\n30\t10\n', /line 1: expected a follower/],
  ['from,to,weight\n,ann,1\nann,bob,2\nbob,cy,3\n', /line 2: expected a follower/],
  ['target,weight\nann,1.5\nbob,2\n', /not clear which columns/],
  ['{"nodes": [], "links": []}', /not a list of edges/],
])('%j is refused with its line and cause', (text, message) => expect(read(text)).rejects.toThrow(message))
