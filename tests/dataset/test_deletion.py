from datetime import date

import feeds
import tbi_graph


def test_a_day_may_be_given_as_a_date(neo4j, tmp_path):
    workspace = feeds.load(tmp_path)
    assert tbi_graph.delete_days(date.fromisoformat(feeds.DATES[0]), workspace=workspace) == feeds.DATES[:1]
