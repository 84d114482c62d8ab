"""A Celery app. Run as a script, it calls its tasks and prints their results."""
import json
import os
from celery import Celery

app = Celery("tasks", broker=os.environ["BROKER"], backend="rpc://")


@app.task(name="add")
def add(a, b):
    return a + b


@app.task(name="second_try", bind=True)
def second_try(task):
    if task.request.retries == 0:
        raise task.retry(countdown=0.1)
    return task.request.retries


if __name__ == "__main__":
    # Tasks that wait for their time must not use up the worker's prefetch.
    for n in range(10):
        add.apply_async((n, n), countdown=3600)
    results = [add.delay(n, n) for n in range(20)] + [second_try.delay()]
    values = [result.get(timeout=30) for result in results]
    print(json.dumps([values, app.control.ping(timeout=30, limit=1)]))
