from ppgweb.celery import app
from ppgweb.recordings import jobs
from ppgweb.searches import running
from ppgweb.searches.models import Trial


@app.task(name="ppgweb.trial")
def run_trial(pk: str) -> None:
    jobs.run(Trial, pk, running.run_trial)
