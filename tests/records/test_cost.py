"""Cost is counted in steps of SQLite's virtual machine, which no clock can disturb."""

from support.records import Office

from calbench.workflows.audit.verifying import verify

COPIES = 10_000
TABLES = (
    *("runs", "setups", "readings", "observations"),
    *("events", "results", "certificates", "files"),
)


def steps_of_one_more_run(office):
    steps = []
    with office.store.transaction() as db:
        db.set_progress_handler(lambda: steps.append(1), 10)
    run = office.evaluate()
    office.issue(run)
    assert verify(office.lab, office.store, run).ok
    db.set_progress_handler(None, 0)
    return len(steps)


def copy_the_first_run(office):
    own = {"key": "n", "run": "n", "id": "'R-' || n", "uid": "n", "number": "n", "serial": "n"}
    own |= {"document": "''", "setup": "''"}
    with office.store.transaction() as db:
        for table in TABLES:
            columns = [row[1] for row in db.execute(f"PRAGMA table_info({table})")]
            db.execute(
                f"WITH RECURSIVE c(n) AS (SELECT 10 UNION ALL SELECT n + 1 FROM c LIMIT ?) "
                f"INSERT INTO {table} SELECT {', '.join(own.get(c, c) for c in columns)} "
                f"FROM c, {table} WHERE {'key' if table == 'runs' else 'run'} = 1",
                (COPIES,),
            )


def test_a_run_costs_no_more_after_ten_thousand_others(lab):
    with Office(lab) as office:
        steps_of_one_more_run(office)
        early = steps_of_one_more_run(office)
        copy_the_first_run(office)
        assert steps_of_one_more_run(office) < 1.1 * early
