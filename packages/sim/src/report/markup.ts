/** Text that is already markup. Anything else that goes into a page is escaped. */
export class Markup {
  readonly text: string

  constructor(text: string) {
    this.text = text
  }
}

type Piece = Markup | string | number | false | readonly Piece[]

function render(piece: Piece): string {
  if (piece instanceof Markup) return piece.text
  if (piece === false) return ''
  if (typeof piece === 'number') return String(Math.round(piece * 10) / 10)
  if (typeof piece === 'string') return piece.replace(/[&<>"']/g, mark => `&#${mark.charCodeAt(0)};`)
  return piece.map(render).join('')
}

/** A template tag. Numbers are coordinates, and keep one decimal. */
export function markup(strings: TemplateStringsArray, ...pieces: Piece[]): Markup {
  return new Markup(strings.reduce((text, string, index) => text + render(pieces[index - 1]) + string))
}
