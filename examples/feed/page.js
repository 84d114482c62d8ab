/* global document, SERVER, TOKEN */
// nats.js in a page: a request for the users, a subscription for each that is followed, and a publish for each post.
import { wsconnect } from '@nats-io/nats-core'

const MAX_POSTS = 50
const MAX_POST_CHARS = 280
const $ = selector => document.querySelector(selector)

const nats = await wsconnect({ servers: SERVER, token: TOKEN, waitOnFirstConnect: true, maxReconnectAttempts: -1 })
const users = (await nats.request('users.list', '', { timeout: 10_000 })).json()

for (const user of [...users, { id: 'guest', name: 'Guests' }]) {
  const row = $('#user').content.firstElementChild.cloneNode(true)
  const button = row.querySelector('button')
  row.id = user.id
  row.querySelector('b').textContent = user.name
  row.querySelector('small').textContent = user.followers
    ? `${user.followers.toLocaleString('en')} followers`
    : 'You and other visitors'
  let subscription
  button.onclick = () => {
    subscription = subscription ? void subscription.unsubscribe() : follow(user)
    button.textContent = subscription ? 'Following' : 'Follow'
    button.ariaPressed = String(Boolean(subscription))
  }
  if (user.id === 'whale' || user.id === 'guest') button.click()
  $('#users').append(row)
}

function follow({ id, name }) {
  return nats.subscribe(`feed.${id}`, { callback: (error, message) => error || show(id, name, message.json().text) })
}

function show(id, name, text) {
  const post = $('#post').content.firstElementChild.cloneNode(true)
  post.dataset.user = id
  post.querySelector('b').textContent = name
  post.querySelector('small').textContent = new Date().toLocaleTimeString()
  post.querySelector('p').textContent = String(text).slice(0, MAX_POST_CHARS)
  $('#posts').prepend(post)
  $('#posts').children[MAX_POSTS]?.remove()
}

$('form').onsubmit = event => {
  event.preventDefault()
  nats.publish('feed.guest', JSON.stringify({ text: $('input').value }))
  $('form').reset()
}

await nats.flush()
$('#status').textContent = 'Live'
for await (const { type } of nats.status()) {
  if (type === 'disconnect') $('#status').textContent = 'Reconnecting. Posts made meanwhile are missed.'
  if (type === 'reconnect') $('#status').textContent = 'Live'
}
