// Text from the mesh enters the page only through these, as text nodes, and so can never be markup.
import { printable } from '@shoal/protocol/text'

type Attributes = Record<string, string | number>
type Child = Element | string

function fill<Made extends Element>(made: Made, attributes: Attributes, children: Child[]): Made {
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value))
  made.append(...children.map(child => (typeof child === 'string' ? printable(child) : child)))
  return made
}

export function html(tag: string, attributes: Attributes, ...children: Child[]): HTMLElement {
  return fill(document.createElement(tag), attributes, children)
}

export function svg(tag: string, attributes: Attributes, ...children: Child[]): SVGElement {
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children)
}

export function byId<Found extends HTMLElement>(id: string): Found {
  return document.getElementById(id) as Found
}

export function setText(id: string, text: string, trouble = false): void {
  byId(id).textContent = printable(text)
  byId(id).classList.toggle('trouble', trouble)
}

export function onMessage<Value>(source: EventSource, type: string, handle: (value: Value) => void): void {
  source.addEventListener(type, event => handle(JSON.parse(event.data as string) as Value))
}
