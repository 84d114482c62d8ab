/** What `import 'shoalmesh'` gives. */
export * from '@shoal/node'
export { createStore } from '@shoal/store'
