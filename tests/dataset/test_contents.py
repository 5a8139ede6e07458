from tbi_graph import query


def test_a_query_warns_of_a_folder_with_no_dataset(neo4j, tmp_path, caplog):
    assert query("RETURN 1 AS one", workspace=tmp_path / "typo") == [{"one": 1}]
    assert f"no dataset in {tmp_path / 'typo'}" in caplog.text
