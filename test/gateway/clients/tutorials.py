"""The six patterns of RabbitMQ's tutorials, with pika. Each party has a connection of its own."""
import json
import sys
import pika


def party():
    return pika.BlockingConnection(pika.ConnectionParameters("127.0.0.1", int(sys.argv[1]))).channel()


def listen(channel, queue, **options):
    got = []
    channel.basic_consume(queue, lambda _, method, properties, body: got.append((method, properties, body)), **options)

    def take(count):
        while len(got) < count:
            channel.connection.process_data_events(time_limit=1)
        return got[:count]

    return take


def texts(messages):
    return [body.decode() for _, _, body in messages]


def hello():
    sender, receiver = party(), party()
    sender.queue_declare("hello")
    sender.basic_publish("", "hello", "hi")
    sender.connection.close()
    receiver.queue_declare("hello")
    return texts(listen(receiver, "hello", auto_ack=True)(1))


def work():
    sender, busy, free = party(), party(), party()
    sender.queue_declare("tasks", durable=True)
    for n in "1234":
        sender.basic_publish("", "tasks", n, pika.BasicProperties(delivery_mode=2))
    for worker in busy, free:
        worker.basic_qos(prefetch_count=1)
    held = listen(busy, "tasks")(1)
    take = listen(free, "tasks")
    for count in range(1, 5):
        free.basic_ack(take(count)[-1][0].delivery_tag)
        if count == 3:
            busy.connection.close()
    free.connection.close()
    return [texts(held), texts(take(4)), sender.queue_declare("tasks", passive=True).method.message_count]


def routed(kind, keys, wanted):
    sender, takes = party(), []
    sender.exchange_declare(kind, kind)
    for bindings, count in wanted:
        receiver = party()
        queue = receiver.queue_declare("", exclusive=True).method.queue
        for key in bindings:
            receiver.queue_bind(queue, kind, key)
        takes.append((listen(receiver, queue, auto_ack=True), count))
    for key in keys:
        sender.basic_publish(kind, key, key)
    return [texts(take(count)) for take, count in takes]


def rpc():
    server, client = party(), party()
    server.queue_declare("rpc")
    answers = client.queue_declare("", exclusive=True).method.queue
    client.basic_publish("", "rpc", "21", pika.BasicProperties(reply_to=answers, correlation_id="c1"))
    [(method, asked, body)] = listen(server, "rpc")(1)
    server.basic_publish("", asked.reply_to, str(int(body) * 2), pika.BasicProperties(correlation_id=asked.correlation_id))
    server.basic_ack(method.delivery_tag)
    [(_, properties, body)] = listen(client, answers, auto_ack=True)(1)
    return [properties.correlation_id, body.decode()]


print(json.dumps({
    "hello": hello(),
    "work": work(),
    "fanout": routed("fanout", ["a", "b"], [([""], 2), ([""], 2)]),
    "routing": routed("direct", ["info", "error"], [(["error"], 1), (["info", "error"], 2)]),
    "topics": routed("topic", ["lazy.fox", "quick.red.fox", "lazy.red.hare"], [(["*.red.*"], 2), (["*.*.hare", "lazy.#"], 2)]),
    "rpc": rpc(),
}))
