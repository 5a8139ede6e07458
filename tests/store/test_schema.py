from concurrent.futures import ThreadPoolExecutor

CONSTRAINTS = "SHOW CONSTRAINTS YIELD name WHERE name STARTS WITH 'tbi_' RETURN name ORDER BY name"


def test_several_first_loads_may_create_the_schema_at_once(graph):
    """Neo4j ends some of them as deadlocked."""
    constraints = graph.run_user_query(CONSTRAINTS, {})
    for constraint in constraints:
        graph.run_user_query(f"DROP CONSTRAINT {constraint['name']}", {})

    with ThreadPoolExecutor(8) as pool:
        for creation in [pool.submit(graph.create_schema) for _ in range(8)]:
            creation.result()

    assert len(constraints) == 4
    assert graph.run_user_query(CONSTRAINTS, {}) == constraints
