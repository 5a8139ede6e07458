import feeds
from tbi_graph import query

DAYS = "MATCH (day:Day {dataset: $dataset}) RETURN day ORDER BY day.date"


def test_a_rebuild_writes_the_days_again(neo4j, tmp_path, tbi):
    workspace = feeds.load(tmp_path)
    before = query(DAYS, workspace=workspace)
    query("MATCH (day:Day {dataset: $dataset}) SET day.readings = 0", workspace=workspace)
    tbi("db", "rebuild", "--workspace", workspace)
    assert query(DAYS, workspace=workspace) == before
