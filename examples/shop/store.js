// Keeps the orders and runs the queue. The same as: shoal store --dir DIR --subjects 'orders.>'
import { createStore } from 'shoalmesh'

const store = await createStore({ name: 'store', dir: process.argv[2], subjects: ['orders.>'] })
process.once('SIGTERM', () => store.close())
console.log('started')
console.log('ready')
