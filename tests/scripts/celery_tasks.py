"""An application for Celery, which finds its broker and its store of results in the environment."""

from celery import Celery, chord

app = Celery("celery_tasks")


@app.task(name="add")
def add(a, b):
    return a + b


@app.task(name="total")
def total(numbers):
    return sum(numbers)


@app.task(name="stubborn", bind=True)
def stubborn(task):
    if task.request.retries < 2:
        raise task.retry(countdown=0)
    return task.request.retries


if __name__ == "__main__":
    results = [add.delay(2, 3), (add.s(1, 1) | add.s(10)).delay(), stubborn.delay(),
               chord(add.s(n, n) for n in range(10))(total.s())]
    print(*(result.get(timeout=30) for result in results))
    print(type(add.delay(1, "one").get(timeout=30, propagate=False)).__name__)
