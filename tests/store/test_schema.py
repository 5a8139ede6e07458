from concurrent.futures import ThreadPoolExecutor

CONSTRAINTS = "SHOW CONSTRAINTS YIELD name WHERE name STARTS WITH 'tbi_' RETURN name ORDER BY name"


def test_several_first_loads_may_create_the_schema_at_once(graph):
    """Neo4j ends some of them as deadlocked. That is a race, so it is run a few times."""
    constraints = graph.run_user_query(CONSTRAINTS, {})
    assert len(constraints) == 4

    for _ in range(4):
        for constraint in constraints:
            graph.run_user_query(f"DROP CONSTRAINT {constraint['name']}", {})
        with ThreadPoolExecutor(4) as pool:
            creations = [pool.submit(graph.create_schema) for _ in range(4)]
        assert [creation.exception() for creation in creations] == 4 * [None]
        assert graph.run_user_query(CONSTRAINTS, {}) == constraints
